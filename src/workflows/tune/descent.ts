import { estimateProgram } from '../../../sim/estimate/estimate.js';
import type { Part } from '../../blocks/block.js';
import type { Choice } from '../../blocks/remedies.js';
import { type Choices, withChoices } from '../../pipeline/choices.js';
import type { Pipeline } from '../../pipeline/pipeline.js';
import type { Target } from '../../pipeline/target.js';
import {
  arrangements,
  CAREFUL,
  cheapest,
  families,
  finishes,
  freedPostShift,
  hasStructure,
  openParts,
} from '../shared/search-space.js';
import type { Screen } from './screen.js';

/** Of a family's arrangements that pass the screen, this many go on to every rounding and accumulator. */
const ARRANGEMENTS_KEPT = 2;
/** A family is given up after this many of its members pass the screen and fail the whole check. */
const DISAPPOINTMENTS = 2;
/** Another arrangement can make a family this much cheaper, through unit coefficients or a narrower sum. */
const ARRANGEMENT_SAVING = 0.9;
const MOST_ROUNDS = 3;

export interface Candidate {
  readonly choices: Choices;
  readonly pipeline: Pipeline;
}

interface Heard extends Candidate {
  readonly snrDb: number;
  /** How many kinds of fault it has beside its SNR. */
  readonly faults: number;
  readonly isGood: boolean;
}

export interface Judges {
  readonly screen: Screen;
  readonly target: Target;
  /** The whole check of a candidate's numbers. */
  readonly confirm: (candidate: Pipeline) => Promise<boolean>;
  readonly onTry?: (tried: number) => void;
}

/**
 * Changes one block at a time, each to the cheapest choice with which the whole chain still passes, until none can be
 * made cheaper. While nothing passes, it moves to whatever comes closest.
 */
export class Descent {
  tried = 0;
  #best?: Candidate & { readonly cycles: number };
  #closest?: Heard;

  constructor(
    readonly original: Pipeline,
    readonly judges: Judges,
  ) {}

  /** The cheapest candidate whose numbers pass, or else the closest. */
  async run(): Promise<Candidate> {
    const parts = openParts(this.original);
    const precise = (part: Part): Choice => ({
      format: 'q31',
      ...CAREFUL,
      ...freedPostShift(part),
      ...(hasStructure(part) && { structure: part.block.choices?.structures?.[0] }),
    });
    const own = { choices: new Map(), pipeline: this.original };
    // From the precise end every block has its turn to spend the margin; from the user's, some may have spent it all.
    const starts = [this.#build(new Map(parts.map((part) => [part.name, precise(part)]))), own].filter(
      (start) => start !== undefined,
    );
    for (const start of starts) if (!this.#best && this.#hear(start).isGood) await this.#adopt(start);
    for (let round = 0; round < (parts.length > 1 ? MOST_ROUNDS : 1); round++) {
      const before = this.#best ?? this.#closest;
      for (const part of this.#costliestFirst(parts)) await this.#searchBlock(part);
      if (before === (this.#best ?? this.#closest)) break;
    }
    if (this.#cycles(this.original) < (this.#best?.cycles ?? Number.POSITIVE_INFINITY) && this.#hear(own).isGood)
      await this.#adopt(own);
    return this.#best ?? this.#closest ?? own;
  }

  #costliestFirst(parts: readonly Part[]): Part[] {
    const { pipeline } = this.#best ?? this.#closest ?? { pipeline: this.original };
    const { stages } = estimateProgram(pipeline, this.judges.target, pipeline.settings.blockSize);
    return parts.toSorted(
      (a, b) => stages[Number(b.path[1])].cyclesPerSample - stages[Number(a.path[1])].cyclesPerSample,
    );
  }

  async #searchBlock(part: Part): Promise<void> {
    const others = (this.#best ?? this.#closest)?.choices ?? new Map();
    const build = (...pieces: Choice[]): Candidate[] => {
      const candidate = this.#build(new Map([...others, [part.name, Object.assign({}, ...pieces)]]));
      return candidate ? [candidate] : [];
    };
    const priced = families(part).map((family) => ({
      family,
      least: build(family, cheapest(family)).map(({ pipeline }) => this.#cycles(pipeline))[0] ?? 0,
    }));
    for (const { family, least } of priced.sort((a, b) => a.least - b.least)) {
      if (this.#best && least * ARRANGEMENT_SAVING >= this.#best.cycles) return;
      const heard = arrangements(part).flatMap((arrangement) =>
        build(family, arrangement, CAREFUL).map((candidate) => this.#hear(candidate)),
      );
      const kept = heard
        .filter(({ isGood }) => isGood)
        .sort((a, b) => b.snrDb - a.snrDb)
        .slice(0, ARRANGEMENTS_KEPT);
      await this.#adoptCheapest(
        kept.flatMap(({ choices }) =>
          finishes(family).flatMap((finish) => build(choices.get(part.name) ?? {}, finish)),
        ),
      );
    }
  }

  async #adoptCheapest(candidates: readonly Candidate[]): Promise<void> {
    const priced = candidates.map((candidate) => ({ ...candidate, cycles: this.#cycles(candidate.pipeline) }));
    let disappointments = 0;
    for (const candidate of priced.sort((a, b) => a.cycles - b.cycles)) {
      if ((this.#best && candidate.cycles >= this.#best.cycles) || disappointments === DISAPPOINTMENTS) return;
      if (!this.#hear(candidate).isGood || !this.judges.screen.settles(candidate.pipeline)) continue;
      if (!(await this.#adopt(candidate))) disappointments++;
    }
  }

  async #adopt(candidate: Candidate): Promise<boolean> {
    const passes = await this.judges.confirm(candidate.pipeline);
    if (passes) this.#best = { ...candidate, cycles: this.#cycles(candidate.pipeline) };
    return passes;
  }

  #hear(candidate: Candidate): Heard {
    this.tried++;
    this.judges.onTry?.(this.tried);
    const { screen } = this.judges;
    const { snrDb, overflows, isGood } = screen.listen(candidate.pipeline);
    const closest = this.#closest;
    // The slower analysis matters only to a candidate that may pass, or may be the closest.
    const matters =
      isGood || (!this.#best && (!closest || closest.faults > Number(overflows) || snrDb > closest.snrDb));
    const isSound = matters && screen.isSound(candidate.pipeline);
    const heard = { ...candidate, snrDb, faults: Number(overflows) + Number(!isSound), isGood: isGood && isSound };
    // A gain of under 0.05 dB is not worth a costlier structure, and cheaper ones are heard first.
    if (!closest || heard.faults < closest.faults || (heard.faults === closest.faults && snrDb > closest.snrDb + 0.05))
      this.#closest = heard;
    return heard;
  }

  #build(choices: Choices): Candidate | undefined {
    const pipeline = withChoices(this.original, choices);
    return pipeline && { choices, pipeline };
  }

  #cycles(pipeline: Pipeline): number {
    return estimateProgram(pipeline, this.judges.target, pipeline.settings.blockSize).cyclesPerSample;
  }
}
