"""What the tables of every kind of study share."""
