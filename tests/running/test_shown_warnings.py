from bundledemand.core.notices import NoticeKind, Severity
from bundledemand.running import job_logs
from bundledemand.running.display import Job
from bundledemand.running.shown_warnings import MOST_WARNINGS, most_important, raised_by


def job(folder, rule, *warnings):
    log = folder / f"{rule}.log"
    log.write_text("".join(f"WARNING: {text}\n" for text in warnings) + "INFO: Done.\n", encoding="utf-8")
    return Job(rule, None, {}, [], str(log))


def test_other_packages_warnings_never_push_ours_out_and_the_gravest_come_first(tmp_path):
    figures = [job(tmp_path, f"figure_{number}", f"Glyph {number} missing from font.") for number in range(9)]
    ours = [NoticeKind(severity.word, severity, "")(f"A [text] of {severity.word}.") for severity in Severity]
    shown = most_important(raised_by([*figures, job(tmp_path, "fit", *map(job_logs.tagged, ours))], {}))
    assert [one.notice for one in shown[:3]] == ours[::-1] and len(shown) == MOST_WARNINGS
