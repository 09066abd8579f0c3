"""Ceilings that come with one car's visit, such as a limit that its charger has from elsewhere."""

from collections.abc import Iterator

from gateway.control.capacity import Situation
from gateway.control.ceilings import ConnectorCeiling


def ceilings(situation: Situation) -> Iterator[ConnectorCeiling]:
    for connector, state in situation.snapshot.connectors.items():
        for source, limit_a in state.visit.ceilings_a if state.visit else ():
            yield ConnectorCeiling(source, connector, limit_a)
