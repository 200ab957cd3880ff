from types import SimpleNamespace

from ptt_review.jobs import background


def test_work_that_can_wait_gives_way_to_a_busy_process_but_not_for_ever(monkeypatch):
    clock = SimpleNamespace(wall_s=0, processor_s=0)
    clocks = SimpleNamespace(monotonic=lambda: clock.wall_s, process_time=lambda: clock.processor_s)
    monkeypatch.setattr(background, "time", clocks)
    leisure, done_at_s = background.Leisure(), []

    def work():
        done_at_s.append(clock.wall_s)
        clock.processor_s += 9  # its own work does not make the process busy

    for busy_share in (0.1, 0.1, 0.9, 0.9, 0.9, 0.9, 0.2):
        clock.wall_s += 10
        clock.processor_s += 10 * busy_share
        leisure.offer(work)
    assert done_at_s == [10, 20, 50, 70]
