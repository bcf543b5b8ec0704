"""The tables of `order_allocation`, and the checks that they fit together."""

import functools
import warnings
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, model_validator

import fuzzyopt as fo
from fuzzyopt.models.domain import Amount, NeverNegative, column, highest, nearest, quoted
from fuzzyopt.models.periods import in_order

RATES = ("defect_rate", "late_rate")


def _rate(value: Any) -> Any:
    if highest(value) > 1:
        raise ValueError(f"must be from 0 to 1, not {value!r}. For a percentage, write % after each number")
    return value


Rate = Annotated[NeverNegative, AfterValidator(_rate)]


def _supplier() -> Any:
    return column("name", "supplier name", "vendor", "vendor name", "company", required=True, min_length=1)


def _item(required: bool = False) -> Any:
    return column("part", "product", "material", "sku", "part number", "article", required=required)


def _period() -> Any:
    return column("month", "week", "quarter")


def _capacity() -> Any:
    return column("max capacity", "maximum capacity", "available capacity", "max volume", percent="It is a quantity.")


def _rate_column(*headings: str) -> Any:
    """Unlike shares, rates do not add up to a whole. So 0.4 and 0.6 under "(%)" are percentages."""
    return Field(None, json_schema_extra={"headings": list(headings), "percent": True, "of_a_whole": False})


def _defect_rate() -> Any:
    return _rate_column("defects", "defective", "reject rate", "rejects", "scrap rate")


def _late_rate() -> Any:
    return _rate_column("late", "lateness", "late deliveries", "late delivery rate")


class Offer(fo.Schema):
    """Without a period, it holds in each period for which the supplier has no other offer of the item."""

    supplier: str = _supplier()
    item: str | None = _item()
    period: str | None = _period()
    unit_price: NeverNegative = column(
        "price", "unit cost", "cost per unit", "piece price", "quoted price", "quote",
        required=True, percent="Write the price itself.",
    )  # fmt: skip
    capacity: NeverNegative | None = _capacity()
    moq: NeverNegative | None = column(
        "minimum order quantity", "min order quantity", "minimum order", "min order", percent="It is a quantity."
    )
    order_cost: NeverNegative | None = column(
        "fixed cost", "ordering cost", "cost per order", percent="Write the cost."
    )
    defect_rate: Rate | None = _defect_rate()
    late_rate: Rate | None = _late_rate()


class Demand(fo.Schema):
    item: str | None = _item()
    period: str | None = _period()
    demand: NeverNegative = column("quantity", "forecast", "requirement", required=True, percent="It is a quantity.")


class Item(fo.Schema):
    item: str = _item(required=True)
    holding_cost: Amount | None = column("holding", "storage cost", percent="It is a cost per unit and period.")
    initial_stock: NeverNegative | None = column("opening stock", "stock", "on hand", percent="It is a quantity.")
    max_stock: Amount | None = column("maximum stock", "storage", percent="It is a quantity.")


class Supplier(fo.Schema):
    """Its capacity is for all items together, and its rates are for the offers that have none."""

    supplier: str = _supplier()
    capacity: NeverNegative | None = _capacity()
    defect_rate: Rate | None = _defect_rate()
    late_rate: Rate | None = _late_rate()


class Data(fo.Schema):
    demand: NeverNegative | None = None
    """For one item and one period, in place of the table."""
    holding_cost: Amount = 0.0
    """For the items that have none of their own."""
    order_by_period: bool = False
    """Whether each order waits for the demands of the periods before it."""
    offers: list[Offer] = Field(min_length=1)
    demands: list[Demand] = Field(default_factory=list)
    items: list[Item] = Field(default_factory=list)
    suppliers: list[Supplier] = Field(default_factory=list)

    @property
    def needs(self) -> list[Demand]:
        """The demands, each with its item if the offers name just one."""
        offered = {offer.item for offer in self.offers}
        only = offered.pop() if len(offered) == 1 else None
        rows = self.demands or [Demand.model_construct(demand=self.demand)]
        return [row if row.item else row.model_copy(update={"item": only}) for row in rows]

    @functools.cached_property
    def periods(self) -> list[str | None]:
        """In their order in time."""
        named = list(dict.fromkeys(row.period for row in self.needs if row.period))
        demanded = _listed((row.item, row.period) for row in self.needs)
        offered = _listed(((row.item, row.supplier), row.period) for row in self.offers if row.period in named)
        return [*in_order(named, demanded, offered)] or [None]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.demand is None) == (not self.demands):
            raise ValueError("give either demand, for one item and period, or the table demands")
        for table, rows, key in (
            ("offers", self.offers, "item"),
            ("demands", self.needs, "item"),
            ("demands", self.needs, "period"),
        ):
            if len({getattr(row, key) is None for row in rows}) > 1:
                raise ValueError(f"some rows of {table} have no {key}, and others have one. Fill it in")
        items, suppliers = ({getattr(offer, key) for offer in self.offers} for key in ("item", "supplier"))
        if len(items) > 1 and self.needs[0].item is None:
            raise ValueError("the offers are for several items, so give a table demands with an item in each row")
        _check_known("demands", "item", [row.item for row in self.needs], items, "offers")
        _check_known("items", "item", [row.item for row in self.items], items, "offers")
        _check_known("suppliers", "supplier", [row.supplier for row in self.suppliers], suppliers, "offers")
        _check_known(
            "offers", "period", [row.period for row in self.offers], {row.period for row in self.needs}, "demands"
        )
        _check_once("offers", [(row.supplier, row.item, row.period) for row in self.offers])
        _check_once("demands", [(row.item, row.period) for row in self.needs])
        _check_once("items", [(row.item,) for row in self.items])
        _check_once("suppliers", [(row.supplier,) for row in self.suppliers])
        _ = self.periods  # refused here if they have no order
        if unwanted := sorted(filter(None, items - {row.item for row in self.needs})):
            message = (
                f"There is no demand for {quoted(unwanted)}, so the offers for it are not used. Check the spelling."
            )
            warnings.warn(message, fo.FuzzyOptWarning, stacklevel=2)
        for rate in RATES:
            rated = {row.supplier for row in self.suppliers if getattr(row, rate) is not None}
            blank = [row for row in self.offers if getattr(row, rate) is None and row.supplier not in rated]
            if 0 < len(blank) < len(self.offers):
                names = quoted(list(dict.fromkeys(row.supplier for row in blank)))
                raise ValueError(f"there is no {rate} for {names}, and others have one. Give one, or write 0")
        return self


def _listed(rows: Iterable[tuple[Any, str | None]]) -> list[list[str]]:
    """The periods of each item, in the order of its rows."""
    lists: dict[Any, list[str]] = defaultdict(list)
    for item, period in rows:
        lists[item] += [period] if period else []
    return list(lists.values())


def _check_known(table: str, key: str, names: Iterable[str | None], known: Iterable[str | None], other: str) -> None:
    valid = sorted(filter(None, known))
    for name in sorted(set(filter(None, names)) - set(valid)):
        cure = nearest(name, valid) if valid else f"Give {other} a column for the {key}"
        raise ValueError(f"{table} has the {key} '{name}', which is in no row of {other}. {cure}")


def _check_once(table: str, keys: list[tuple[str | None, ...]]) -> None:
    key, count = max(Counter(keys).items(), key=lambda item: item[1], default=((), 0))
    if count > 1:
        name = quoted(list(filter(None, key))) or "the one item and period"
        raise ValueError(f"{table} has {count} rows for {name}. Keep one, or say which item or period each is for")
