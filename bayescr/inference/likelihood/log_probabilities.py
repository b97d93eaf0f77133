"""log(μ/Λ) of chosen histories, as sums of the outputs of one circuit."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from bayescr.design.core.design import Design
from bayescr.engine.circuit import Circuit
from bayescr.engine.expression import ZERO, Expr, log1mexp, logsumexp
from bayescr.engine.forward import Forward, Pieces
from bayescr.engine.graph import NO_EDGE, WEIGHTLESS
from bayescr.engine.hidden import HiddenChain
from bayescr.engine.network import Network
from bayescr.engine.trellis import Trellis
from bayescr.inference.likelihood.cells import Batch


@dataclass(frozen=True)
class _Block:
    """One part's summands: its edges, its totals, and for a hidden chain the pieces of its histories."""

    first_output: np.ndarray  # (summands,)
    stride: np.ndarray  # (summands,): 1 if each stratum has an output of its own, and otherwise 0
    width: int
    n_edges: int
    paths: np.ndarray  # (histories, steps): the summands of each history
    totals: np.ndarray  # (histories,): the summand to take away
    stratum: np.ndarray  # (histories,)

    def outputs(self, summands: np.ndarray, stratum: np.ndarray) -> np.ndarray:
        return self.first_output[summands] + self.stride[summands] * stratum

    def in_every_stratum(self, summands: np.ndarray) -> np.ndarray:
        """(summands, strata)"""
        return self.outputs(summands[:, None], np.arange(self.width))

    @property
    def edges(self) -> np.ndarray:
        return self.in_every_stratum(np.arange(self.n_edges))


class HistoryLogProbabilities:
    """One batch of histories for each part of a design.

    Attributes
    ----------
    circuit
        From θ to the summands, followed by the ``extra`` expressions.
    possible
        For each batch, which histories the part allows. The others have no meaningful score.
    """

    def __init__(self, design: Design, batches: Sequence[Batch], extra: Sequence[Expr] = ()) -> None:
        self._blocks: list[_Block] = []
        self.possible: list[np.ndarray] = []
        outputs, offset, network, pieces = list[tuple[Expr, int]](), 0, Network(), dict[int, Pieces]()
        for number, batch in enumerate(batches):
            graph, (log_totals, total_of) = batch.part.graph, _log_totals(design, batch)
            summands = [*_edge_weights(batch), *log_totals]
            widths = np.array([1 if graph.width == 1 else each.width for each in summands])
            n_edges, firsts = len(graph.weights), offset + np.cumsum(widths) - widths
            paths = graph.paths(batch.histories, batch.lost) if isinstance(graph, Trellis) else batch.histories[:, :0]
            self.possible.append((paths != NO_EDGE).all(axis=1))
            paths, stride = np.maximum(paths, WEIGHTLESS), (widths > 1).astype(int)
            self._blocks.append(_Block(firsts, stride, graph.width, n_edges, paths, n_edges + total_of, batch.stratum))
            if isinstance(graph, HiddenChain):
                forward = Forward(network, graph.matrices, self._blocks[-1].edges)
                pieces[number] = forward.pieces(batch.histories, batch.stratum, batch.lost)
            outputs += zip(summands, widths.tolist(), strict=True)
            offset += int(widths.sum())
        inputs = [term.value for term in design.terms.values()]
        self.circuit = Circuit(inputs, outputs)
        if pieces:
            self._add_pieces(network, pieces)
        if extra:
            self.circuit = self.circuit.beside(Circuit(inputs, [(expr, 1) for expr in extra]))

    def _add_pieces(self, network: Network, pieces: dict[int, Pieces]) -> None:
        """Make their logarithms further outputs, and the steps of their histories' paths."""
        logs, offset = [], self.circuit.n_outputs
        for number, own in pieces.items():
            block, order = self._blocks[number], np.argsort(own.history, kind="stable")
            (nodes, same), history = np.unique(own.node[order], return_inverse=True), own.history[order]
            step = np.arange(len(history)) - np.searchsorted(history, history)
            paths = np.full((len(own.possible), step.max(initial=0) + 1), WEIGHTLESS)
            paths[history, step] = len(block.stride) + same
            firsts = np.append(block.first_output, offset + np.arange(len(nodes)))
            stride = np.append(block.stride, np.zeros_like(nodes))
            self._blocks[number] = replace(block, first_output=firsts, stride=stride, paths=paths)
            self.possible[number], offset = own.possible, offset + len(nodes)
            logs.append(network.log(nodes))
        joined = self.circuit.then(network.circuit(self.circuit.n_outputs, np.concatenate(logs)))
        self.circuit = joined.only(np.arange(joined.n_outputs))

    def weights(self, counts: Sequence[np.ndarray]) -> np.ndarray:
        """(outputs,): the weight of each in the log likelihood of so many animals with each history."""
        weights = np.zeros(self.circuit.n_outputs)
        for block, count in zip(self._blocks, counts, strict=True):
            for step in block.paths.T:
                np.add.at(weights, block.outputs(step, block.stratum), count.astype(float))
            np.subtract.at(weights, block.outputs(block.totals, block.stratum), count.astype(float))
        return weights

    def weights_of_edges(self, counts: Sequence[np.ndarray], seen: Sequence[np.ndarray]) -> np.ndarray:
        """The same for trellises, from the animals on each edge (edges, strata) and those seen in each stratum."""
        weights = np.zeros(self.circuit.n_outputs)
        for block, on_edges, animals in zip(self._blocks, counts, seen, strict=True):
            np.add.at(weights, block.edges.ravel(), on_edges.ravel())
            np.subtract.at(weights, block.in_every_stratum(np.array([-1]))[0], animals)
        return weights

    def selector(self, start: int = 0, stop: int | None = None) -> sparse.csr_array:
        """(histories, outputs): the matrix that gives their scores, for a range of all batches' histories in turn."""
        pieces: list[sparse.csr_array] = []
        before = 0
        for block in self._blocks:
            rows = slice(max(start - before, 0), None if stop is None else max(stop - before, 0))
            before += len(block.paths)
            steps = np.column_stack([block.paths[rows].astype(np.int64), block.totals[rows]])
            if len(steps) or not pieces:
                columns = block.outputs(steps, block.stratum[rows, None])
                signs = np.tile([*[1.0] * block.paths.shape[1], -1.0], len(steps))
                starts = np.arange(len(steps) + 1) * steps.shape[1]
                pieces.append(sparse.csr_array((signs, columns.ravel(), starts), (len(steps), self.circuit.n_outputs)))
        return sparse.vstack(pieces, format="csr")

    def edge_weights(self, outputs: np.ndarray) -> list[np.ndarray]:
        """(edges, strata) for each part, from the circuit's outputs."""
        return [outputs[block.edges] for block in self._blocks]

    def log_totals(self, outputs: np.ndarray, batch: int, rows: np.ndarray) -> np.ndarray:
        """(rows, strata): what is taken from the log weights of these histories of a batch."""
        block = self._blocks[batch]
        return outputs[block.in_every_stratum(block.totals[rows])]

    def log_weights(self, outputs: np.ndarray, batch: int, rows: np.ndarray) -> np.ndarray:
        """(rows, strata): theirs in every stratum. The pieces of a hidden chain serve only the batch's own strata."""
        block = self._blocks[batch]
        summands = outputs[block.in_every_stratum(np.arange(len(block.stride)))]
        return sum((summands[step] for step in block.paths[rows].T), np.zeros((len(rows), block.width)))


def _edge_weights(batch: Batch) -> list[Expr]:
    """Those of losses on capture are left at zero if no animal was lost."""
    graph = batch.part.graph
    if np.any(batch.lost) or not isinstance(graph, Trellis):
        return graph.weights
    released = set(np.concatenate([layer.edges.ravel() for layer in graph.layers]).tolist())
    return [weight if edge in released else ZERO for edge, weight in enumerate(graph.weights)]


def _log_totals(design: Design, batch: Batch) -> tuple[list[Expr], np.ndarray]:
    """The distinct totals, with the usual one last, and which belongs to each history.

    Given first release, the total is 1 unless histories of the same release are excluded.
    """
    part = batch.part
    totals: list[Expr] = []
    which = np.full(len(batch.histories), -1)
    if part.given and len(design.excluded):
        ours, theirs = (part.releases(histories) for histories in (batch.histories, design.excluded))
        for release in np.unique(theirs, axis=0):
            if log_weights := part.graph.log_weights(design.excluded[(theirs == release).all(axis=1)]):
                which[(ours == release).all(axis=1)] = len(totals)
                totals.append(log1mexp(logsumexp(log_weights)))
    return [*totals, part.log_total], np.where(which < 0, len(totals), which)
