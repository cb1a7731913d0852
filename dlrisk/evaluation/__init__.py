"""From a forecast table to rankings and verdicts."""
