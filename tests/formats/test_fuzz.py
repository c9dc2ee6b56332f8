from tests.fuzzing import fuzz


def test_any_bytes_give_a_result_or_a_refusal(tmp_path):
    read, refused = fuzz(tmp_path / "input", rounds=1500, seed=1)
    assert min(read, refused) > 100
