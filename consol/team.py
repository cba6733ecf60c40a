"""The public name of the communicator of one rank, for `consol.run(case, team=consol.team.ALONE)`."""

from consol.communicator import ALONE
from consol.communicator import Communicator as Team

__all__ = ["ALONE", "Team"]
