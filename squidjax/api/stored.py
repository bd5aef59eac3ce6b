"""The classes that a saved fit may hold.

Their names and fields are the stored format: add fields with defaults, and migrate any other change.
"""

from squidjax.io.at_age.catch_at_age import CatchAtAge
from squidjax.io.catches import Origin
from squidjax.io.evidence.kinds import Decline, Survey, YearlyEffort
from squidjax.io.forward_inputs import Inputs
from squidjax.io.maturity.samples import Samples
from squidjax.io.seasons.logbook import Logbook, Names
from squidjax.io.seasons.season import IndexErrors, Record, Season
from squidjax.io.seasons.weight_samples import WeightSamples
from squidjax.io.tables.columns import Columns
from squidjax.io.tables.table import ReadOptions
from squidjax.io.time.dates import Times
from squidjax.io.time.timeline import Timeline
from squidjax.io.units import Unit
from squidjax.io.years.long_record import LongRecord
from squidjax.io.years.yearly import YearlyCatch
from squidjax.models.cohort.spec import CohortSpec
from squidjax.models.curves.gm_regression import FunctionalSpec
from squidjax.models.curves.lett_regressions import EquationSpec
from squidjax.models.curves.maturity import MaturitySpec
from squidjax.models.custom.declaration import Assumptions, Labelling
from squidjax.models.custom.sites import LatentSite, ObservedSite, Site, Structure
from squidjax.models.custom.spec import CustomSpec
from squidjax.models.fishery.decomposition import DecompositionSpec
from squidjax.models.fishery.depletion import DepletionSpec
from squidjax.models.fishery.expected_recruits import ExpectedRecruits
from squidjax.models.fishery.leslie_delury import RegressionSpec
from squidjax.models.fishery.migration import MigrationSpec
from squidjax.models.fishery.preparation import Covariate, Preparation
from squidjax.models.fishery.slopes import SlopesSpec
from squidjax.models.forward.caddy1979 import ThreePhaseSpec
from squidjax.models.forward.evolution import EvolutionSpec
from squidjax.models.forward.kawahara1979 import CombinationsSpec, PerRecruitSpec
from squidjax.models.forward.lett1977 import CodSpec
from squidjax.models.forward.murphy1994 import SelectionSpec
from squidjax.models.forward.sissenwine1976 import SpawningSpec
from squidjax.models.forward.spec import Borrowed
from squidjax.models.generations.record import RecordSpec
from squidjax.models.generations.yearly import YearlySpec
from squidjax.models.standardisation.options import Standardisation
from squidjax.models.standardisation.spec import StandardisationSpec

STORED = (
    CustomSpec,
    Assumptions,
    Labelling,
    Structure,
    Site,
    LatentSite,
    ObservedSite,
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
    EvolutionSpec,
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
    ExpectedRecruits,
    YearlyCatch,
    LongRecord,
    YearlySpec,
    RecordSpec,
    Logbook,
    Names,
    IndexErrors,
    Standardisation,
    StandardisationSpec,
    Preparation,
    Covariate,
    WeightSamples,
)
