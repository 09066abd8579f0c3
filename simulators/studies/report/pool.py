"""A pool's study as a table, charts and JSON."""

from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

from gateway.flexibility.pool import OBJECTIVES, Split
from gateway.site.problems import counted
from simulators.studies.pools.study import PoolStudy
from simulators.studies.report.page import Figure, Part, Report, figure, label, line, shown

SITE_METRICS = {"participation": 3, "optimality": 0, "utilisation": 2, "self_consumption": 2, "autarky": 2}


def summary(study: PoolStudy) -> str:
    pool, search = study.pool, study.search
    energy_kwh = sum(map(abs, pool.request.values())) * pool.sheets[0].plan.problem.hours[-1]
    text = f"{energy_kwh:,.1f} kWh of {pool.kind} flexibility from {counted(len(pool.sheets), 'site')}."
    if search:
        text += (
            f" The genetic search tried {search.evaluated} splits in "
            f"{counted(search.generations, 'generation')}, and kept {len(search.pareto)}."
        )
    return " ".join([text, *(f"{rule}: {failure}" for rule, failure in study.failures.items())])


def comparison(study: PoolStudy) -> list[list[str]]:
    rows = [
        [
            name,
            shown(own["cost"], 2),
            shown(own["probability"], 1, 100),
            shown(own["added_losses_share"], 2, 100),
        ]
        for name, own in study.scores.items()
    ]
    return [["Method", "Cost", "Probability %", "Added losses %"], *rows] if rows else []


def document(study: PoolStudy) -> dict[str, Any]:
    def of_split(split: Split) -> dict[str, Any]:
        return {"fitness": dict(zip(OBJECTIVES, split.fitness, strict=True)), "shares_kw": split.rows}

    return {
        "starts": [
            datetime.fromtimestamp(start_s, ZoneInfo("UTC")).isoformat() for start_s in study.pool.starts_s
        ],
        "request_kw": [study.pool.request[start_s] for start_s in study.pool.starts_s],
        "methods": [
            {"method": name, "metrics": study.scores[name], **of_split(split)}
            for name, split in study.splits.items()
        ],
        "failures": study.failures,
        "pareto": [of_split(split) for split in study.search.pareto] if study.search else [],
    }


def pool_report(study: PoolStudy, timezone: str) -> Report:
    quality = [["Method", *(name.replace("_", "-").capitalize() for name in SITE_METRICS)]] + [
        [
            method,
            *(
                f"{shown(own[name], digits)} ({shown(own[f'{name}_fairness'], 2)})"
                for name, digits in SITE_METRICS.items()
            ),
        ]
        for method, own in study.scores.items()
    ]
    parts = [
        Part(
            "The request",
            "The sum of the sites' planned imports, and what the request makes of it.",
            (),
            [request_figure(study, timezone)],
        ),
        Part(
            "Methods side by side",
            "The probability is the mean over sites and slots. Losses are a share of the request.",
            comparison(study),
            [trade_off(study)],
        ),
        Part(
            "For the sites",
            "The mean, and in brackets its fairness: 1 if every site fared the same.",
            quality,
        ),
        *(
            Part(f"Shares: {name}", figures=[_shares(study, split, timezone)], is_folded=True)
            for name, split in study.splits.items()
        ),
    ]
    return Report("Ampgate flexibility", summary(study), parts)


def request_figure(study: PoolStudy, timezone: str) -> Figure:
    sheets = study.pool.sheets
    starts_s = [start_s for start_s in sheets[0].slots if all(start_s in sheet.slots for sheet in sheets)]
    planned_kw = [sum(sheet.plan.grid_kw[sheet.slots[start_s]] for sheet in sheets) for start_s in starts_s]
    asked_kw = [
        kw - study.pool.request.get(start_s, 0.0) for start_s, kw in zip(starts_s, planned_kw, strict=True)
    ]
    times = _times(starts_s, timezone)
    return figure(
        [
            line("Planned", times, planned_kw, shape="hv", dash="dot"),
            line("Requested", times, asked_kw, shape="hv"),
        ],
        "",
        "kW",
    )


def trade_off(study: PoolStudy) -> Figure:
    def dots(name: str, splits: list[Split], size: int) -> dict[str, Any]:
        costs, losses_kw = (
            [round(s.cost, 3) for s in splits],
            [sum(s.losses_kw) / len(s.losses_kw) for s in splits],
        )
        return line(name, costs, losses_kw) | {"mode": "markers", "marker": {"size": size}}

    data = [dots("Pareto set", study.search.pareto, 5)] if study.search else []
    data += [dots(name, [split], 12) for name, split in study.splits.items() if ":" not in name]
    return figure(data, "Cost", "Mean losses, kW")


def _shares(study: PoolStudy, split: Split, timezone: str) -> Figure:
    heat = {
        "type": "heatmap",
        "x": list(range(1, len(split.rows) + 1)),
        "y": [label(time[-5:]) for time in _times(study.pool.starts_s, timezone)],
        "z": [[round(kw, 2) for kw in slot] for slot in zip(*split.rows, strict=True)],
        "zmid": 0,
        "colorscale": "RdBu",
        "colorbar": {"title": {"text": "kW"}, "thickness": 12},
    }
    return figure([heat], "Site", "", height=260, yaxis={"type": "category", "autorange": "reversed"})


def _times(starts_s: list[int], timezone: str) -> list[str]:
    return [f"{datetime.fromtimestamp(start_s, ZoneInfo(timezone)):%Y-%m-%d %H:%M}" for start_s in starts_s]
