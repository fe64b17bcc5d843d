from nok.config.settings import Point
from nok.pipeline.resources import MAX_MINUTES, estimate, limit_in_group


def test_a_default_point_is_a_small_job():
    threads, mem_mb, runtime = estimate(Point())
    assert threads == 1 and mem_mb < 1000 and runtime < 10


def test_memory_covers_the_solvers_fields():
    field_mb = 8 * 256**3 / 2**20
    flow = estimate(Point(dim=3, grid=256, method="flow"))
    relax = estimate(Point(dim=3, grid=256, method="relax"))
    film = estimate(Point(dim=3, grid=256, method="flow", snapshots=tuple(range(50))))
    assert 20 * field_mb < flow.mem_mb < 40 * field_mb < relax.mem_mb
    assert film.mem_mb >= flow.mem_mb + 50 * field_mb


def test_a_flows_time_follows_its_steps_up_to_a_day():
    def runtime(**settings):
        return estimate(Point(method="flow", **settings)).runtime

    assert runtime(t_end=1) < runtime(t_end=1000) < runtime(t_end=1000, tau=1e-4)
    assert runtime(t_end=1000, max_steps=1000) == runtime(t_end=1)
    assert runtime(t_end=1e300, tau=1e-300) == MAX_MINUTES


def test_each_retry_asks_for_more():
    first, second, third = (estimate(Point(), attempt) for attempt in (1, 2, 3))
    assert first.mem_mb < second.mem_mb < third.mem_mb
    assert third.runtime == 2 * second.runtime == 4 * first.runtime


def test_a_bulk_point_ignores_the_grid():
    small, large = (estimate(Point(method="bulk", dim=3, grid=grid)) for grid in (8, 512))
    assert small == large and large.threads == 1


def test_threads_follow_the_grid_unless_set():
    assert [estimate(Point(grid=grid)).threads for grid in (1024, 2048, 4096)] == [1, 2, 4]
    assert estimate(Point(grid=64, threads=3)).threads == 3


def test_memory_follows_the_box_and_the_scheme():
    def fields(**settings):
        return (estimate(Point(grid=1024, **settings)).mem_mb - 600) / 8

    assert (fields(), fields(aspect=3.0)) == (40, 120)
    assert (fields(method="flow"), fields(method="flow", scheme="adaptive")) == (20, 40)


def test_a_group_shares_the_day_among_its_rounds():
    assert limit_in_group([1000] * 100, jobs=40, side_by_side=8) == MAX_MINUTES // 5
    assert limit_in_group([1440] + [10] * 100, jobs=40, side_by_side=8) == MAX_MINUTES - 40
    assert limit_in_group([1000] * 8, jobs=40, side_by_side=8) == MAX_MINUTES
