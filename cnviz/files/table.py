"""Read rows of cells, from text or from a sheet, as what they are wanted for."""

from .arrays import Block, Want
from .grid import Grid
from .layout import Table
from .observations import read_observations
from .plain import read_numbers


def read_table(grid: Grid, want: Want) -> Block:
    table = Table.find(grid, mixed=want is Want.BOTH)
    return read_observations(table) if want is Want.BOTH else read_numbers(table, vector=want is Want.VECTOR)
