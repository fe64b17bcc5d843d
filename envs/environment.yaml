# For conda users: conda env create -f envs/environment.yaml, activate it, then pip install nok's
# checkout or wheel into it.
name: nok
channels:
  - conda-forge
  - bioconda
  - nodefaults
dependencies:
  - python >=3.11
  - pip
  - ducc0
  - h5py
  - matplotlib-base >=3.8
  - netcdf4
  - numba
  - numpy
  - pandas >=3.1
  - pillow
  - psutil
  - pygments
  - pyyaml
  - scipy
  - seaborn >=0.13
  - snakemake-minimal >=9
  - spglib >=2.7
  - xarray
