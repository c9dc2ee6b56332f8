from tests.fuzzing import fuzz


def test_any_text_gives_a_result_or_a_refusal(tmp_path):
    read, refused = fuzz(tmp_path / "input", rounds=1200, seed=1, binary=False)
    assert min(read, refused) > 100


def test_so_do_workbooks_and_r_files_among_them(tmp_path):
    assert min(fuzz(tmp_path / "input", rounds=200, seed=1)) > 20
