import { substeps } from '../kernel/block-loops.js';
import { byPort } from '../kernel/build.js';
import type { KernelBuilder } from '../kernel/builder.js';
import type { Value } from '../kernel/draft.js';
import type { Block, Graph, Group, Wire } from './block.js';
import { buildBlock } from './series.js';

// Blocks with fan-out, joins or feedback between them, as one kernel. A step is as long as it must be for every block to
// take whole steps of its own.

/** Where a group's readers find each signal's samples: by part, or the graph's inputs under `undefined`, then by port. */
type Signals = Map<number | undefined, readonly Value[][]>;

const samplesOn = (signals: Signals, { part, port }: Wire): Value[] => signals.get(part)?.[port] ?? [];

/** The wires that reach a group from outside it. */
export const wiresInto = ({ wires }: Graph, { parts }: Group): Wire[] =>
  parts.flatMap((part) => wires[part]).filter(({ part }) => part === undefined || !parts.includes(part));

/** One step of a group's parts. A delayed wire is a state, which takes its source's last sample when all have run. */
function buildGroup(k: KernelBuilder, graph: Graph, group: Group, shares: readonly Value[][]): Value[][] {
  const outside = wiresInto(graph, group);
  const own: Signals = new Map();
  const present = (wire: Wire): Value[] => shares[outside.indexOf(wire)] ?? samplesOn(own, wire);
  const delays: { state: Value; wire: Wire }[] = [];
  for (const index of group.parts) {
    const { name, arithmetic, block } = graph.parts[index];
    const scope = k.scope(name, arithmetic);
    const inputs = graph.wires[index].map((wire, port) => {
      if (!wire.isDelayed) return { samples: present(wire), format: wire.format };
      const state = scope.state(`input ${port + 1} before`, wire.format);
      delays.push({ state, wire });
      return { samples: [state, ...present(wire).slice(0, -1)], format: wire.format };
    });
    own.set(index, Object.values(buildBlock(scope, block, inputs, (port) => graph.formats[index][port])));
  }
  for (const { state, wire } of delays) k.update(state, present(wire).at(-1) as Value);
  return group.parts.flatMap((index) => own.get(index) ?? []);
}

/** Whether an input of the graph reaches one of its outputs. */
function hearsInput({ parts, wires, outputs }: Graph): boolean {
  const reached = new Set(outputs.map(({ part }) => part));
  for (const part of reached) {
    if (part !== undefined && !parts[part].block.source) for (const wire of wires[part]) reached.add(wire.part);
  }
  return reached.has(undefined);
}

export const graphBlock = (graph: Graph): Block => ({
  graph,
  rate: graph.rate,
  inputPorts: graph.inputs,
  outputPorts: graph.outputs.map(({ name }) => name),
  source: !hearsInput(graph),
  build(k, ...frames) {
    const signals: Signals = new Map([[undefined, byPort(frames, graph.inputs.length)]]);
    for (const group of graph.groups) {
      const inputs = wiresInto(graph, group).map((wire) => samplesOn(signals, wire));
      const outputs = [...substeps(k, group.steps, inputs, (shares) => buildGroup(k, graph, group, shares))];
      for (const part of group.parts) signals.set(part, outputs.splice(0, graph.formats[part].length));
    }
    return Object.fromEntries(graph.outputs.map((wire) => [wire.name, samplesOn(signals, wire)]));
  },
});
