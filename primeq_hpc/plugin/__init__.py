"""What a plugin imports: a process in a file of the user's own. docs/plugins.md explains it."""

from primeq_hpc.plugin.air import Air
from primeq_hpc.plugin.declaring import Plugin, field, parameter, series

__all__ = ["Air", "Plugin", "field", "parameter", "series"]
