import { memoised } from '../../common/memoised.js';
import { sampleQFormat } from '../../fixed/arithmetic.js';
import { framesOf, type Parameter, type Program, type ProgramStage, placeIn } from '../../kernel/graph.js';
import { nestingOf } from '../../kernel/nesting.js';
import { HELPER_NAMES } from './helpers/index.js';
import { withChosenLoops } from './loops/policy.js';
import { cut, type Piece } from './passes/cut.js';
import { asFilter } from './passes/filter.js';
import { filterPass } from './passes/filter-pass.js';
import {
  arrayMember,
  type Member,
  type Optimise,
  type Pass,
  type SampleWord,
  type StageContext,
  scalarMember,
  type Unit,
} from './passes/pass.js';
import { type Buffer, type Call, leadOf, schedule } from './passes/schedule.js';
import { stepPass } from './passes/step-pass.js';
import { Namespace } from './text/names.js';
import type { Path } from './text/paths.js';

export type { Optimise };

/** Everything that was decided for one path. The files are printed from it, and the estimate is priced from it. */
export interface Plan {
  readonly unit: Unit;
  readonly word: SampleWord;
  /** The names of the samples in a frame. */
  readonly ports: { readonly inputs: readonly string[]; readonly outputs: readonly string[] };
  /** By stage. */
  readonly passes: readonly (readonly Pass[])[];
  /** By stage, the bytes of its own members and parameters. */
  readonly stateBytes: readonly number[];
  readonly calls: readonly Call[];
  readonly buffers: readonly Buffer[];
  /** How far ahead of its output the program must read to work in place. */
  readonly lead: number;
  readonly parameters: readonly (Parameter & { readonly block: string; readonly setter: string })[];
  /** Of the state structure, the smallest first so that they keep short offsets. */
  readonly members: readonly Member[];
}

const PUBLIC_NAMES = [
  'state',
  'init',
  'process',
  'set_parameter',
  'trap',
  'trapped',
  'self_test',
  'run',
  'needs_twos_complement',
];

/** An interpolator with so few phases gives each its own function, which drops its zeros and folds its taps. */
const MOST_SEPARATE_PHASES = 4;

/** Every instruction set is planned from the same pieces. */
const knownPieces = memoised((_: ProgramStage): Partial<Record<Optimise, Piece[]>> => ({}));

function piecesOf(stage: ProgramStage, optimise: Optimise): Piece[] {
  const known = knownPieces(stage);
  if (known[optimise]) return known[optimise];
  const pieces = cut(withChosenLoops(stage, optimise));
  // Sections that cannot each run over a whole frame would keep their states in memory, which is slow.
  const isSlow = ({ kernel, ids }: Piece): boolean =>
    ids.some((id) => nestingOf(kernel).loops.get(id)?.header.siteStride !== undefined);
  known[optimise] = optimise === 'speed' && pieces.some(isSlow) ? cut(withChosenLoops(stage, optimise, false)) : pieces;
  return known[optimise];
}

export function planProgram(program: Program, name: string, optimise: Optimise, path: Path): Plan {
  const unit: Unit = {
    prefix: name,
    upper: name.toUpperCase(),
    path,
    optimise,
    names: Namespace.ofFile(name, [...PUBLIC_NAMES, ...HELPER_NAMES]),
    memberNames: Namespace.inside(name, ['parameters', 'trap_site', 'trap_frame', 'unused']),
    members: [],
    structures: [],
    initialisers: [],
    definitions: [],
    sites: [],
  };
  const parameters = program.stages.flatMap((stage) =>
    stage.kernel.parameters.map((parameter) => {
      const { block, node: own } = placeIn(stage, parameter.name);
      return { ...parameter, name: own, block, setter: unit.names.claim(`set ${block} ${own}`) };
    }),
  );
  let context: Omit<StageContext, 'name'> = { firstParameter: 0, frameOf: (sample) => sample };
  const stages = program.stages.map((own) => {
    const { name: block, kernel } = own;
    const firstMember = unit.members.length;
    const stage = { ...context, name: block, members: own.members };
    const { inputs, outputs } = framesOf(kernel);
    context = {
      firstParameter: stage.firstParameter + kernel.parameters.length,
      // An output comes with the last input of its step.
      frameOf: (sample) =>
        stage.frameOf(inputs === 1 && outputs === 1 ? sample : `(${sample}) / ${outputs} * ${inputs} + ${inputs - 1}`),
    };
    const hasFewPhases = optimise === 'speed' && inputs === 1 && outputs > 1 && outputs <= MOST_SEPARATE_PHASES;
    const passes = piecesOf(own, optimise).map((piece) => {
      const filter = hasFewPhases ? undefined : asFilter(piece);
      return filter ? filterPass(unit, stage, piece, filter) : stepPass(unit, stage, piece);
    });
    return {
      passes,
      bytes: unit.members.slice(firstMember).reduce((sum, { bytes }) => sum + bytes, 4 * kernel.parameters.length),
    };
  });
  const passes = stages.map((stage) => stage.passes);
  const word = sampleQFormat(program.format).bits as SampleWord;
  return {
    unit,
    word,
    ports: {
      inputs: program.inputs ?? program.stages[0].kernel.inputPorts,
      outputs: program.outputs ?? program.stages[stages.length - 1].kernel.outputPorts,
    },
    passes,
    stateBytes: stages.map(({ bytes }) => bytes),
    ...schedule(passes.flat(), word),
    lead: leadOf(passes.flat()),
    parameters,
    members: membersOf(unit, parameters.length),
  };
}

function membersOf({ members, sites }: Unit, parameters: number): Member[] {
  const trap = [
    scalarMember('trap_frame', 'uint64_t', 'see the trap structure'),
    scalarMember('trap_site', 'int32_t', '0 until a trap'),
  ];
  const all = [
    ...(parameters > 0 ? [arrayMember('parameters', 32, parameters, 'see the setters')] : []),
    ...(sites.length > 0 ? trap : []),
    ...members,
  ];
  const bulk = ({ bytes }: Member): number => Math.max(bytes, 64);
  return all.length > 0
    ? all.toSorted((a, b) => bulk(a) - bulk(b))
    : [scalarMember('unused', 'int32_t', 'C has no empty structure')];
}
