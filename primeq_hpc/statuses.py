"""The exit statuses of the commands; docs/commands.md lists them. Quick to import."""

DONE, SOME_FAILED, BAD_INPUT, TARGET_NOT_MET, CRASHED, STOPPED = 0, 1, 2, 3, 70, 75
