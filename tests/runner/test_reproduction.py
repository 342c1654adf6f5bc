import re

from snowbound.runner.reproduction import recheck as reproduction
from snowbound.runner.reproduction.findings import Finding


def test_every_result_of_the_paper_comes_out_as_documented(cli):
    outcome = cli("reproduce", "--json")
    assert [row for row in outcome.records if row["outcome"] != row["documented"]] == []
    assert outcome.status == 0
    counts = {"Theorem": 8, "Lemma": 2, "Corollary": 4}
    wanted = {f"{kind} {number + 1}" for kind, count in counts.items() for number in range(count)}
    assert wanted <= {row["place"] for row in outcome.records}


def test_a_surprise_or_a_broken_check_fails(cli, monkeypatch):
    def surprising():
        yield Finding("Theorem 6", "gap", "1.0023", "1.0023", "agrees", "differs")

    def broken():
        raise RuntimeError("no solver")

    for check, said in ((surprising, "UNEXPECTED: agrees"), (broken, "no solver +UNEXPECTED: failed")):
        monkeypatch.setattr(reproduction, "CHECKS", (check,))
        status, out, _ = cli("reproduce")
        assert status == 1
        assert re.search(said, out)
        assert "checked on these instances" in out
