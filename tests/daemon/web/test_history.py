import tracemalloc

from web_stand_in import decision

from beamscout.daemon.web.history import MAX_CLIENTS, History


def test_total_goodput_sums_each_clients_mean_however_often_it_decides():
    history = History()
    for now_s, client, mbps in [
        (0.1, "fast", 100),
        (0.2, "slow", 50),
        (0.6, "fast", 300),
        (1.1, "fast", 400),
    ]:
        history.add(decision(client, goodput_mbps=mbps), 0.0, now_s)
    history.add(decision("slow", goodput_mbps=70), 0.0, 2.2)
    assert [(second.at_s, second.goodput_mbps) for second in history.total(2.5)] == [(0, 250), (1, 450)]


def test_a_long_silence_is_a_gap():
    history = History()
    history.add(decision(), 0.0, 0.0)
    history.add(decision(), 0.0, 60.0)
    assert [second.at_s for second in history.past("laptop", 61.0).seconds] == [0, 60]


def test_a_client_that_stands_still_keeps_its_trail():
    history = History()
    for i in range(1000):
        history.add(decision(position=(min(i, 3), 0)), 0.0, i)
    assert [step.x_m for step in history.past("laptop", 1000).trail] == [0, 1, 2, 3]


def test_memory_is_flat_as_clients_and_aps_come_and_go():
    history, used = History(), []
    tracemalloc.start()
    for i in range(16 * MAX_CLIENTS):
        for client in ("stays", f"passes{i}"):
            history.add(decision(client, f"ap{i}", position=(i, 0), handover=True), 0.0, i)
        if i % (4 * MAX_CLIENTS) == 4 * MAX_CLIENTS - 1:
            used.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert used[-1] < 1.03 * used[0]
    assert history.counts("stays").rounds == 16 * MAX_CLIENTS
