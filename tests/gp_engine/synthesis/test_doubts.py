"""A result says where it may be wrong."""

import json

from tests.gp_engine.command import run
from tests.gp_engine.synthesis.jobs import answers, solve

INITIALS = "Ann Lee|A.L. ; Tom Okafor|T.O. ; Maria Cruz|M.X. ; Bo Chen|B.C. ; Eva Roux|E.R."
SURNAMES = "Ann Lee|Lee ; Tom Okafor|Okafor ; Maria Cruz|Cruz"


def test_a_slip_is_named_and_is_no_branch():
    found = solve(INITIALS, "Mia Cole")
    slip = {"row": 4, "inputs": ["Maria Cruz"], "expected": ["M.X."], "outputs": ["M.C."]}
    assert (found.slips, answers(found)) == ((slip,), ["M.C."])
    assert (found.solved, found.sure, found.model("Maria Cruz")) == (False, False, "M.C.")


def test_two_examples_do_not_outvote_a_third():
    found = solve("Ann Lee|A.L. ; Tom Okafor|T.O. ; Maria Cruz|M.X.", "Bo Chen")
    assert ([x["row"] for x in found.doubts], found.sure) == ([5], False)


def test_a_few_numbers_do_not_outvote_another():
    found = solve("11|22 ; 18|36 ; 33|66 ; 101|202 ; 250|500 ; 47|49", "8")
    assert ([x["row"] for x in found.doubts], found.sure) == ([8], False)


def test_only_the_row_on_which_programs_disagree_is_in_doubt():
    found = solve(SURNAMES, "Bo Chen ; Mary Jo Hart")
    [doubt] = found.doubts
    assert (doubt["row"], doubt["reason"], found.sure) == (6, "programs disagree", False)
    assert {"Hart", "Jo"} <= {answer for [answer] in doubt["answers"]}
    assert solve(f"{SURNAMES} ; Mary Jo Hart|Hart", "Bo Chen ; Li Mei Wong").sure


def test_a_date_that_reads_both_ways_is_in_doubt():
    found = solve("01/01/2020|January ; 05/05/2021|May ; 11/11/2019|November", "03/04/2022")
    assert sorted(found.doubts[0]["answers"]) == [["April"], ["March"]]


def test_without_rows_to_fill_a_likely_input_is_shown():
    found = solve("01/01/2020|January ; 05/05/2021|May ; 11/11/2019|November")
    assert (found.solved, found.sure, found.doubts[0]["row"]) == (True, False, None)
    assert len(found.doubts[0]["answers"]) > 1


def test_a_row_without_an_answer_is_in_doubt():
    found = solve("2023-01-15|Jan ; 2022-11-22|Nov ; 2024-06-30|Jun", "2021-03-04 ; soon")
    assert answers(found) == ["Mar", None]
    assert [(x["row"], x["reason"]) for x in found.doubts] == [(6, "no answer")]


def test_a_list_of_the_outputs_is_not_trusted():
    assert solve("cat|seven ; dog|blue", "emu").sure is False


def test_the_command_says_the_same_and_sends_no_escape_codes(tmp_path):
    rows = SURNAMES.replace("|", ",").replace(" ; ", "\n")
    (tmp_path / "names.csv").write_text(f"\x1b[2Jname,surname\n{rows}\nMary Jo Hart,\n")
    flags = ["synthesize", "names.csv", "--rates", 0.1, "--seed", 0, "--population", 200]
    text = run(*flags, "--fill", "filled.csv", cwd=tmp_path)
    assert "Unsure. Add the right output" in text.stdout
    assert 'row 5: "Mary Jo Hart" gives "Hart" or' in text.stdout
    assert "\x1b" not in text.stdout + text.stderr
    assert "\\x1b[2Jname" in text.stderr
    assert 'Mary Jo Hart,Hart,"unsure: programs' in (tmp_path / "filled.csv").read_text()
    found = json.loads(run(*flags, "--json", cwd=tmp_path).stdout)
    assert (found["solved"], found["tested"], found["sure"]) == (True, False, False)
    assert (found["doubts"][0]["row"], found["filled"][0]["outputs"]) == (5, ["Hart"])
