"""The classes that a saved fit may hold.

Their names and fields are the stored format: add fields with defaults, and migrate any other change.
"""

from squidjax.io.at_age import CatchAtAge
from squidjax.io.catches import Origin
from squidjax.io.columns import Columns
from squidjax.io.dates import Times
from squidjax.io.evidence import Decline, Survey, YearlyEffort
from squidjax.io.inputs import Inputs
from squidjax.io.samples import Samples
from squidjax.io.season import Record, Season
from squidjax.io.table import ReadOptions
from squidjax.io.timeline import Timeline
from squidjax.io.units import Unit
from squidjax.models.cod_loop import CodSpec
from squidjax.models.cohort import CohortSpec
from squidjax.models.decomposition import DecompositionSpec, SlopesSpec
from squidjax.models.depletion import DepletionSpec
from squidjax.models.equations import EquationSpec
from squidjax.models.forward import Borrowed
from squidjax.models.functional import FunctionalSpec
from squidjax.models.maturity import MaturitySpec
from squidjax.models.migration import MigrationSpec
from squidjax.models.per_recruit import CombinationsSpec, PerRecruitSpec
from squidjax.models.regression import RegressionSpec
from squidjax.models.selection import SelectionSpec
from squidjax.models.spawning import SpawningSpec
from squidjax.models.three_phase import ThreePhaseSpec

STORED = (
    CatchAtAge,
    Columns,
    Times,
    Decline,
    Survey,
    YearlyEffort,
    Inputs,
    Samples,
    Origin,
    ReadOptions,
    Record,
    Season,
    Timeline,
    Unit,
    CodSpec,
    CohortSpec,
    DecompositionSpec,
    SlopesSpec,
    DepletionSpec,
    EquationSpec,
    Borrowed,
    FunctionalSpec,
    MaturitySpec,
    MigrationSpec,
    CombinationsSpec,
    PerRecruitSpec,
    RegressionSpec,
    SelectionSpec,
    SpawningSpec,
    ThreePhaseSpec,
)
