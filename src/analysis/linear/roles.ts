import type { Component } from '../../common/components.js';
import { isLossy, memoriesOf } from '../../kernel/effects.js';
import type { NodeId } from '../../kernel/graph.js';
import { alwaysFits } from '../../kernel/range.js';
import { readsLastingArray } from './flow.js';
import type { Network } from './network.js';
import { resetLoopsOf } from './resets.js';

/**
 * What kind of feedback a cyclic region of the graph is.
 * - `linear` and `nonlinear`: ordinary feedback, in which every node has a linear equation, or some node has none.
 * - `generator`: it runs by itself and the input does not reach it, as a phase, a ramp or a random generator does.
 * - `modular`: it is exact but for deliberate wraps, as the integrators of a CIC filter are.
 * - `resetting`: it is linear, and starts afresh at known steps.
 * - `iteration`: it is no feedback at all, but a counted loop that ends within the step.
 */
export type Role = 'linear' | 'nonlinear' | 'generator' | 'modular' | 'resetting' | 'iteration';

export function roleOf({ view }: Network, { nodes }: Component): Role {
  const { flow, equations, quantisers } = view;
  const remembers = (id: NodeId): boolean =>
    readsLastingArray(flow, id) || memoriesOf(flow.nodes[id]).some(({ kind }) => kind === 'state' || kind === 'line');
  if (!nodes.some(remembers)) return 'iteration';
  const opaque = nodes.filter((id) => !equations[id]);
  const wraps = (id: NodeId): boolean => {
    const node = flow.nodes[id];
    return node.op === 'narrow' && node.overflow === 'wrap';
  };
  const isConstant = (id: NodeId): boolean => (equations[id]?.offset?.codes.size ?? 0) > 0;
  // The input does not reach a filter whose numerator rounded to zero either. A generator differs in having a constant
  // or an initial state that sets it going.
  const isExcited = (id: NodeId): boolean =>
    isConstant(id) || !!equations[id]?.edges.some(({ from }) => isConstant(from));
  const isContained = (id: NodeId): boolean => {
    const node = flow.nodes[id];
    return !isLossy(node) || flow.sites[node.site].deliberate || alwaysFits(flow, node);
  };
  const runsByItself = opaque.length > 0 ? nodes.every(isContained) : nodes.some(isExcited);
  if (runsByItself && !flow.driven[nodes[0]]) return 'generator';
  if (resetLoopsOf(view).has(nodes[0])) return 'resetting';
  if (opaque.length > 0 && opaque.every(wraps) && nodes.every((id) => quantisers[id].length === 0)) return 'modular';
  return opaque.length > 0 ? 'nonlinear' : 'linear';
}
