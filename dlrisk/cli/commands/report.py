"""dlrisk report: rebuild the page of stored results."""

from dlrisk.cli.command import Call, Command


def execute(call: Call) -> None:
    from dlrisk.cli.terminal import say
    from dlrisk.workflows.publish import rebuild_report

    page, *figures = rebuild_report(call.operands[0], call.pdf)
    say(f"Report: {page}")
    if figures:
        say(f"Figures: {figures[0].parent} ({len(figures)} as PDF, with their captions in LaTeX)")
    elif call.pdf:
        say("These results have no figures, so no PDF was written.")


COMMAND = Command(
    execute=execute,
    operands={"DIR": "a folder that a command wrote, or one series' folder in a panel"},
    pdf=True,
    examples=["dlrisk report runs/sp500 --pdf", "dlrisk report runs/markets/series/DAX"],
)
