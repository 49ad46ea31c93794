"""What the atlas compares, and on how much of each data set."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import Field, NonNegativeInt, PositiveInt

from cohortcast.base import Clusterer, Forecaster
from cohortcast.datasets import DataList
from cohortcast.registry import label_models, make_clusterer, make_estimator
from cohortcast.workflow import Settings

MAIN, NEURAL = "main", "neural"
# Stands among the clusterers for the groups that the data's own columns give.
ATTRIBUTES = "attributes"
PER_SERIES = "local-ar"
FEWEST_SERIES = 4

Description = str | dict[str, Any]
Count = Annotated[int, Field(ge=2)]


@dataclass(frozen=True)
class Design:
    """One sample of each data set, and what is run on it. A size of None is no limit.

    Each of `forecasters` runs per cohort, and each of `alone` on all series together. With
    `only`, it runs on the data sets of those names and no others.
    """

    sample: str
    clusterers: dict[str, Clusterer | None]
    forecasters: dict[str, Forecaster]
    alone: dict[str, Forecaster]
    counts: list[int]
    only: list[str] | None = None
    origins: int = 1
    shift: int = 0
    series: int | None = None
    points: int | None = None
    history: int | None = None
    cohort_sizes: dict[str, int] = field(default_factory=dict)

    def counts_for(self, forecaster: str, series: int) -> list[int]:
        """The numbers of cohorts to try. On average a cohort has at least two series."""
        if forecaster in self.cohort_sizes:
            return [max(2, series // self.cohort_sizes[forecaster])]
        return [count for count in self.counts if count <= series // 2] or [series // 2]


class Neural(Settings):
    """A smaller sample for the networks, of those of `datasets` that the atlas runs too."""

    datasets: list[str]
    clusterers: list[Description]
    forecasters: list[Description]
    counts: list[Count] = Field(min_length=1)
    series: int = Field(ge=FEWEST_SERIES)
    points: PositiveInt


class Atlas(Settings):
    """Each clusterer and forecaster gets the one of `counts` that does best on validation data.

    `rivals` are further clusterers or forecasters, by name or as module:Class. A data set is
    sampled down to `series` series and `points` training points, and a fit reads the last `history`
    points of each series. `shift` moves all `origins` back by so many horizons.
    """

    datasets: DataList
    clusterers: list[Description]
    forecasters: list[Description] = Field(min_length=1)
    rivals: list[Description] = Field(default_factory=list)
    counts: list[Count] = Field(min_length=1)
    origins: PositiveInt
    shift: NonNegativeInt = 0
    series: Annotated[int, Field(ge=FEWEST_SERIES)] | None
    points: PositiveInt | None
    history: Annotated[int, Field(ge=8)] | None
    neural: Neural | None = None
    trials: PositiveInt = 1

    def designs(self) -> Iterator[Design]:
        rivals = [make_estimator(rival, prefer=Clusterer) for rival in self.rivals]
        clusterers = [*self.clusterers, *(r for r in rivals if isinstance(r, Clusterer))]
        forecasters = [*self.forecasters, *(r for r in rivals if isinstance(r, Forecaster))]
        yield self._design(MAIN, self, None, clusterers, forecasters)
        if small := self.neural:
            yield self._design(NEURAL, small, small.datasets, small.clusterers, small.forecasters)

    def _design(
        self,
        sample: str,
        sizes: "Atlas | Neural",
        only: list[str] | None,
        clusterers: list[Any],
        forecasters: list[Any],
    ) -> Design:
        pooled = label_models(forecasters)
        return Design(
            sample,
            _label_clusterers(clusterers),
            pooled,
            label_models([PER_SERIES]) | pooled,
            sizes.counts,
            only,
            self.origins,
            self.shift,
            sizes.series,
            sizes.points,
            self.history,
        )


class Cross(Settings):
    """The settings of `auto-cross`: whole data sets, one origin, and no choice of counts.

    A pooled autoregression gets `n_clusters` cohorts, and a VAR cohorts of `var_cohort_size`.
    `alone` lists the forecasters that run without a clusterer. `n_init` goes to all that have it.
    """

    datasets: DataList
    clusterers: list[str]
    alone: list[str]
    n_clusters: PositiveInt
    var_cohort_size: PositiveInt
    n_init: PositiveInt
    trials: PositiveInt = 1

    def designs(self) -> Iterator[Design]:
        clusterers = _label_clusterers(self.clusterers)
        alone = label_models(list(dict.fromkeys(["pooled-ar", *self.alone])))
        wanted = {"n_init": self.n_init, "n_clusters": self.n_clusters}
        for model in filter(None, [*clusterers.values(), *alone.values()]):
            set_where_known(model, **wanted)
        forecasters, sizes = label_models(["pooled-ar", "var"]), {"var": self.var_cohort_size}
        counts = [self.n_clusters]
        yield Design(MAIN, clusterers, forecasters, alone, counts, cohort_sizes=sizes)


def set_where_known(model: Any, **wanted: Any) -> Any:
    """Set those of the parameters that the model or its parts have."""
    paths = {path: path.rpartition("__")[2] for path in model.get_params()}
    return model.set_params(**{path: wanted[key] for path, key in paths.items() if key in wanted})


def _label_clusterers(descriptions: list[Any]) -> dict[str, Clusterer | None]:
    """The second of a name is `name-2`. The attributes have no model."""
    labelled: dict[str, Clusterer | None] = {}
    for description in descriptions:
        model = None if description == ATTRIBUTES else make_clusterer(description)
        name = label = model.name if model else ATTRIBUTES
        copy = 1
        while label in labelled:
            copy += 1
            label = f"{name}-{copy}"
        labelled[label] = model
    return labelled
