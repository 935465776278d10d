from support.together import worst_errors_s


def test_three_nodes_stay_within_10_ms_for_an_hour(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    alone, apart = worst_errors_s(monkeypatch, 3600)
    print(f"{1000 * alone:.1f} ms from the host's clock, and {1000 * apart:.1f} ms apart, at worst")
    assert alone < 0.01 and apart < 0.01
