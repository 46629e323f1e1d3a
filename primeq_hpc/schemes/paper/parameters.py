"""The parameters that only this scheme honours."""

from primeq_hpc.declarations import parameter
from primeq_hpc.physics.parameters import Problem


class PaperParameters(Problem):
    """How often the paper's averaging is applied."""

    average_u_every: int = parameter(
        1,
        "",
        "Steps between averagings of u; 0 turns it off, and that of ω and φ_x",
        ge=0,
        le=10**6,
    )
    average_t_every: int = parameter(
        18, "", "Steps between averagings of T; 0 turns it off", ge=0, le=10**6
    )
