"""Uses the pages of `campaign` and `coverage` as a reader would, and compares with the command."""

import csv
import re
import shutil
from collections import Counter

import pytest
from reading import CIRCUITS, column, listed, percent, pick, rows, significant, unreachable_columns

ACCUMULATOR = CIRCUITS / "safety" / "accumulator.v"
PARITY = ["--module", "parity", "--alarm", "alarm", "--cycles", "200"]
COMPUTER = CIRCUITS / "system" / "computer.v"
PROGRAM = ["--done", "halted", "--result", "out when out_valid", "--alarm", "trap"]
UPSETS = [*PROGRAM, "--fault-model", "flip", "--sites", "flip-flops,memories", "--injections", "3000"]
OUTCOMES = ["masked", "mistimed", "corrupted", "hung", "detected"]
CSV = "--format=csv"


def test_paper_has_every_row_and_column_or_says_what_is_left_out(open_page, errprop, on_paper):
    def printed_faults(sheets):
        return sorted(" ".join(line.split()) for line in "\n".join(sheets).splitlines() if re.search(r" sa[01] ", line))

    def lines(faults):
        return sorted(" ".join(filter(None, fault.values())) for fault in faults)

    page = open_page(ACCUMULATOR, *PARITY, command="campaign")
    faults, sheets = errprop("campaign", ACCUMULATOR, *PARITY, CSV), on_paper(page)
    assert len(faults) == 40 and printed_faults(sheets) == lines(faults)
    assert not any("left out." in sheet for sheet in sheets)
    if page.context.browser.browser_type.name == "chromium":
        headings = set(page.locator("h2, h3").all_text_contents())
        for sheet in sheets:
            *_, last, _number = (line.strip() for line in sheet.splitlines() if line.strip())
            assert last not in headings and (last.split("  ")[0] not in headings or last.endswith("none."))

    page.click("#kinds [value=dangerous-detected]")
    assert printed_faults(on_paper(page)) == lines(row for row in faults if row["class"] == "dangerous-detected")

    page = open_page(ACCUMULATOR, *PARITY, "--sites", "gates,pins", command="campaign")
    page.select_option("#paper-rows", "50")
    count, sheets = listed(page), on_paper(page)
    assert len(printed_faults(sheets)) == 50
    assert f"50 of {count} faults are printed, and {count - 50} left out." in "".join(sheets)


def test_a_module_has_the_faults_of_only(open_page, errprop):
    page = open_page(ACCUMULATOR, *PARITY, command="campaign")
    faults = errprop("campaign", ACCUMULATOR, *PARITY, "--only", "core/add", CSV)
    wanted = sorted((row["site"], row["fault"]) for row in faults if row["class"] == "dangerous-undetected")
    pick(page, "#groups", "core/add")
    page.click("#kinds [value=dangerous-undetected]")
    assert sorted((row["site"], row["fault"]) for row in rows(page, "#faults")) == wanted and listed(page) == 26
    page.click("#filters button")
    page.fill("#search", "core/add")
    assert sorted((row["site"], row["fault"]) for row in rows(page, "#faults")) == wanted


@pytest.mark.parametrize(
    ("netlist", "flags", "patterns"),
    [
        (ACCUMULATOR, [*PARITY, "--sites=gates,flip-flops,pins"], "core/total core/next[2:1] c*/bit? core/* *->alarm"),
        (CIRCUITS / "rtl" / "link.v", ["--cycles=9"], "u_adder/total[3] u_port u_*/count[*] sum u_port/value[?]"),
        (COMPUTER, ["--cycles=9", "--sites=flip-flops,memories"], "ram[17] ram[3:5][7:4] ram[1*][0] pc[*] r*[2]"),
    ],
)
def test_the_search_takes_what_only_takes(open_page, errprop, netlist, flags, patterns):
    page = open_page(netlist, *flags, command="campaign")
    for pattern in patterns.split():
        page.fill("#search", pattern)
        wanted = [row["site"] for row in errprop("campaign", netlist, *flags, "--only", pattern, CSV)]
        assert wanted and sorted(column(page, "#faults", "site")) == sorted(wanted), pattern


def test_groups_have_whole_names_and_percentages_and_filter(open_page, errprop):
    page = open_page(ACCUMULATOR, *PARITY, "--group-by", "module", command="campaign", width=390)
    shown = {row["group"]: row for row in rows(page, "#groups")}
    for row in errprop("campaign", ACCUMULATOR, *PARITY, "--group-by", "module", CSV):
        name = next(name for name in (f"{row['group']} (own sites)", row["group"]) if name in shown)
        assert (shown[name]["faults"], shown[name]["SPFM"]) == (row["faults"], percent(row["spfm_low"]))
        assert shown[name]["diagnostic coverage"] == (
            row["diagnostic_coverage"] and percent(row["diagnostic_coverage"])
        )
        pick(page, "#groups", name)
        assert listed(page) == int(row["faults"])
    assert page.locator("#groups").get_by_text("core/add/bit1").bounding_box()["height"] < 25


def test_outcomes_lead_and_their_shares_are_the_commands(open_page, errprop, tmp_path):
    (tmp_path / "rates.csv").write_text("cell,rate\nMEMORY,0.001\n*,0.02\n")
    flags = [*UPSETS, "--rates", "rates.csv"]
    page = open_page(COMPUTER, *flags, command="campaign")
    summary = " ".join(
        " ".join(filter(None, [*row.values()][:1] + row.get(None, []))) for row in errprop("campaign", COMPUTER, *flags)
    )
    assert page.locator("h2").first.text_content() == "Outcomes and metrics"
    for row in rows(page, "#by-outcome"):
        faults, interval = row["faults"].replace(",", ""), row["95% interval"]
        assert (
            f"{row['outcome']}: {faults}  {row['share']} (95% interval {interval})  at a rate of {row['rate']}"
            in summary
        )
    for row in rows(page, "#by-category"):
        kind = row["kind of fault"].replace("safe", "with the right results")
        assert f"{row['rate']} {kind}" in summary
        pick(page, "#by-category", row["kind of fault"])
        assert listed(page) == int(row["faults"].replace(",", ""))
    for name, value in zip(
        *(page.locator(f"#metrics {part}").all_text_contents()[1:] for part in ("dt", ".value")), strict=True
    ):
        assert f"{name} {value}" in summary

    for kind in ("bus", "word", "source"):
        page.select_option("#group-by", kind)
        groups = errprop("campaign", COMPUTER, *flags, "--group-by", kind, CSV)
        failures = sum(float(row["rate_single_point"]) for row in groups)
        wanted = {
            row["group"].split("/")[-1]: [
                percent(float(row["rate_single_point"]) / failures),
                significant(row["rate_single_point"]),
            ]
            + [percent(row[f"{outcome}_share"]) for outcome in OUTCOMES]
            for row in groups
        }
        titles = ["share of the failures", "failure rate", *OUTCOMES]
        assert {row["group"]: [row[title] for title in titles] for row in rows(page, "#groups")} == wanted


def test_a_line_and_a_word_lead_to_their_faults_and_those_to_their_replay(open_page, errprop, shell, tmp_path):
    page = open_page(COMPUTER, *UPSETS, command="campaign")
    faults = errprop("campaign", COMPUTER, *UPSETS, CSV)
    failing = [row for row in faults if row["outcome"] in ("corrupted", "hung")]

    line = page.locator("#source button.line", has_text="reg [15:0] accumulator")
    share = sum(row["site"].startswith("accumulator[") for row in failing) / len(failing)
    assert line.locator(".line-share").text_content() == percent(share)
    shades = page.eval_on_selector_all(
        "#source button.line", "(all) => all.map((own) => parseInt(own.style.getPropertyValue('--shade')))"
    )
    assert page.locator("#source button.line").nth(shades.index(max(shades))).text_content().endswith("ram[0:31];")
    line.click()
    assert listed(page) == sum(row["site"].startswith("accumulator[") for row in faults)

    page.focus("#maps canvas")
    for key in ("Home", "ArrowRight", "ArrowRight", "Enter"):
        page.keyboard.press(key)
    [failed, own] = ([row for row in some if row["site"].startswith("ram[2][")] for some in (failing, faults))
    assert (
        f"ram[2]: {len(failed)} of {len(own)} faults fail, which is {percent(len(failed) / len(failing))}"
        in page.text_content("#maps .reading")
    )
    assert listed(page) == len(own)

    for name in ("computer.v", "fibonacci.hex"):
        shutil.copy(COMPUTER.with_name(name), tmp_path)
    first = rows(page, "#faults")[0]
    pick(page, "#faults", first["site"])
    replayed = shell(page.text_content("#replay"))
    assert first["outcome"] in replayed and f"cycle {first['last cycle']}" in replayed


@pytest.mark.parametrize("flags", [[], ["--fault-model=flip", "--injections=40", "--seed=7", "--start=30"]])
def test_a_replay_shows_the_error_of_its_row(open_page, shell, tmp_path, flags):
    hostile = "-it's$HOME;`x`"
    gates = f"n = AND(a, b, c)\n{hostile} = DFF(n)\nq = DFF({hostile})\ny = AND(q, a)\n"
    (tmp_path / "a b.bench").write_text(f"INPUT(a)\nINPUT(b)\nINPUT(c)\nOUTPUT(y)\n{gates}")
    page = open_page(tmp_path / "a b.bench", "--cycles=90", *flags, command="campaign")
    for site in (hostile, "n"):
        page.fill("#search", site)
        first = rows(page, "#faults")[0]
        pick(page, "#faults", site)
        assert f"is the first wrong output, in cycle {first['first error']}\n" in shell(page.text_content("#replay"))


def test_a_design_of_a_file_list_is_replayed(open_page, shell, tmp_path):
    shutil.copy(ACCUMULATOR, tmp_path)
    (tmp_path / "design.f").write_text("accumulator.v\n")
    page = open_page(None, "-f", "design.f", *PARITY, command="campaign")
    first = rows(page, "#faults")[0]
    pick(page, "#faults", first["site"])
    assert f"first wrong output, in cycle {first['first error']}\n" in shell(page.text_content("#replay"))


def test_faults_of_several_sites_and_tests_are_replayed(open_page, shell, tmp_path):
    for name, steps in [("low", [1, 0, 1, 0]), ("high", [8, 4, 12, 8, 4, 8])]:
        (tmp_path / f"{name}.csv").write_text("step\n" + "".join(f"4'd{step}\n" for step in steps))
    shutil.copy(ACCUMULATOR, tmp_path)
    tests = [*PARITY[:4], "--patterns", "low.csv", "--patterns", "high.csv"]
    page = open_page(ACCUMULATOR, *tests, command="campaign")
    for test in ("low.csv", "high.csv"):
        first = next(row for row in rows(page, "#faults") if row["test"] == test)
        pick(page, "#faults", test)
        assert f"first wrong output, in cycle {first['first error']}\n" in shell(page.text_content("#replay"))

    for several in ("--burst=2", "--upsets=2"):
        page = open_page(
            ACCUMULATOR,
            *PARITY,
            "--fault-model=flip",
            "--sites=flip-flops",
            "--injections=9",
            several,
            command="campaign",
        )
        first = rows(page, "#faults")[0]
        pick(page, "#faults", first["site"])
        [replayed] = csv.DictReader(shell(f"{page.text_content('#replay')} {CSV}").splitlines())
        assert " " in first["site"] and all(replayed[title.replace(" ", "_")] == first[title] for title in first)


def test_the_replay_of_a_page_from_python_is_python(tab, tmp_path):
    package = pytest.importorskip("errprop")
    netlist, (page, _) = package.read(COMPUTER), tab
    program = {"done": "halted", "result": "out when out_valid", "alarm": "trap"}
    package.campaign(netlist, fault_model="flip", injections=50, page=tmp_path / "page.html", **program)
    page.goto((tmp_path / "page.html").as_uri())
    first = rows(page, "#faults")[0]
    pick(page, "#faults", first["site"])
    replayed = eval(page.text_content("#replay"), {"errprop": package, "netlist": netlist}).attrs
    assert (replayed["outcome"], replayed["last_cycle"]) == (first["outcome"], int(first["last cycle"]))


def test_open_and_waived_faults(open_page, errprop, tmp_path):
    (tmp_path / "waivers.csv").write_text("site,fault,reason\nalarm,sa0,<b>tested</b> at power-up\n")
    flags = [*PARITY[:4], "--cycles=2", "--waive", "waivers.csv"]
    page = open_page(ACCUMULATOR, *flags, command="campaign")
    faults = [row for row in errprop("campaign", ACCUMULATOR, *flags, CSV) if row["class"] in ("latent", "unobserved")]
    wanted = Counter(row["site"].split("[")[0] for row in faults)
    assert wanted and {row["net, register or memory"]: int(row["faults"]) for row in rows(page, "#open")} == wanted
    assert rows(page, "#waived") == [
        {"reason": "<b>tested</b> at power-up", "faults": "1", "rate": "0.5000", "in": "alarm"}
    ]
    pick(page, "#waived", "alarm")
    assert [(row["site"], row["fault"]) for row in rows(page, "#faults")] == [("alarm", "sa0")]


def test_the_curve_of_upsets_is_their_latency(open_page, errprop):
    page = open_page(COMPUTER, *UPSETS, command="campaign")
    faults = errprop("campaign", COMPUTER, *UPSETS, CSV)
    latencies = [int(row["first_error"]) - int(row["cycle"]) for row in faults if row["first_error"]]
    assert "Latency" in page.text_content("[data-plot=errors] figcaption")
    assert "longer workload" not in page.text_content("#curves")
    for across in (80, 200, 300):
        page.hover("[data-plot=errors] svg", position={"x": across, "y": 100})
        cycles, share = re.match(
            r"Within (\d+) cycles?: (\S+),", page.text_content("[data-plot=errors] .reading")
        ).groups()
        assert share == percent(sum(own <= int(cycles) for own in latencies) / len(latencies))


def test_counts_stay_true_beyond_200000_faults(open_page, errprop):
    flags = [*PARITY[:4], "--cycles=10500", "--fault-model=flip", "--injections=all"]
    page = open_page(ACCUMULATOR, *flags, command="campaign")
    assert listed(page) == 210_000 and "The page lists" in page.text_content("#shown")
    for row in errprop("campaign", ACCUMULATOR, *flags, "--group-by=site", CSV)[::3]:
        page.fill("#search", row["group"])
        counts = {
            name: int(count.replace(",", ""))
            for count, name in map(str.split, page.locator("#kinds button").all_text_contents())
        }
        assert listed(page) == int(row["faults"]) == sum(counts.values())
        assert counts == {name: int(row[name.replace("-", "_")]) for name in counts}


def test_the_coverage_curve_is_logarithmic_and_can_be_read(open_page, errprop, public):
    netlist = public("iscas85/c880.bench")
    page, faults = open_page(netlist, command="coverage"), errprop("coverage", netlist, CSV)
    labels = page.eval_on_selector_all(
        "figure text", "(all) => all.map((own) => [own.textContent.trim(), own.getAttribute('x')])"
    )
    places = {text: int(across) for text, across in labels}
    assert places["1000"] - places["100"] == pytest.approx(places["1e4"] - places["1000"], abs=1)
    for patterns in (10, 100, 1000):
        page.hover("figure svg", position={"x": places[str(patterns)], "y": 100})
        found = sum(int(row["first_pattern"]) < patterns for row in faults if row["first_pattern"])
        assert page.text_content("figure .reading").startswith(
            f"After {patterns:,} patterns: {percent(found / len(faults))}"
        )


def test_a_report_by_outcomes_has_the_choice_of_harden(open_page, errprop, tmp_path):
    (tmp_path / "costs.csv").write_text("cell,cost\nMEMORY,0.125\n*,3\n")
    flags = [*PROGRAM, "--costs", "costs.csv", "--injections", "4000"]
    page = open_page(COMPUTER, *flags)
    page.fill("#target", "95")
    wanted = errprop("harden", COMPUTER, *flags, "--target=95%", CSV)
    shown = [(row["site"], row["failing"], row["cumulative"]) for row in rows(page, "#hardening")]
    assert shown == [(row["gate"], percent(row["epp"]), percent(row["cumulative"])) for row in wanted]


def test_a_whole_campaign_has_the_choice_of_harden_too(open_page, errprop):
    page = open_page(COMPUTER, *UPSETS[:-1], "all", command="campaign")
    page.fill("#target", "90")
    wanted = errprop("harden", COMPUTER, *PROGRAM, "--target=90%", CSV)
    assert column(page, "#hardening", "cumulative") == [percent(row["cumulative"]) for row in wanted]


def test_the_title_is_the_module_and_no_path_is_absolute(open_page, tmp_path):
    (tmp_path / "rates.csv").write_text("gate,rate\n*,1\n")
    page = open_page(ACCUMULATOR, *PARITY, command="campaign")
    assert page.text_content("h1") == "parity" and page.title().startswith("parity:")
    page = open_page(COMPUTER, *UPSETS, f"--rates={tmp_path / 'rates.csv'}", command="campaign")
    assert page.text_content("#command").startswith("errprop campaign computer.v -o page.html")
    assert not re.search(f"{re.escape(str(CIRCUITS))}|{re.escape(str(tmp_path))}", (tmp_path / "page.html").read_text())


@pytest.mark.parametrize(
    ("command", "netlist", "flags"), [("campaign", COMPUTER, UPSETS), ("coverage", ACCUMULATOR, PARITY[:2])]
)
def test_narrow_pages_keep_every_column_and_are_accessible(open_page, serious_findings, command, netlist, flags):
    for width in (1000, 390):
        page = open_page(netlist, *flags, command=command, width=width)
        page.click("#faults tbody td")
        assert unreachable_columns(page) == []
        assert page.evaluate("document.documentElement.scrollWidth") <= width
    assert serious_findings(page) == []
