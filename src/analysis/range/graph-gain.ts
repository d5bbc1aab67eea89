import type { Graph, Wire } from '../../blocks/block.js';
import { add, type Complex, complex, divide, magnitude, multiply, polar, scale } from '../../common/complex.js';

/**
 * One gain that stands for a whole graph at a frequency in Hz, for picking settings to look at: all inputs in phase,
 * and the outputs added a radian apart, so that they seldom cancel. Each part's output is `gainOf` times the sum of its
 * inputs, and those equations are solved by Gauss–Jordan elimination.
 */
export function graphGain({ parts, wires, outputs }: Graph, hz: number, gainOf: (part: number) => Complex): Complex {
  const size = parts.length;
  // Row i says: output i − Σ gain · (the outputs that it reads) = Σ gain · (the inputs that it reads).
  const rows = parts.map(({ block, sampleRate }, index) => {
    const row = Array.from({ length: size + 1 }, (_, column) => complex(Number(column === index)));
    wires[index].forEach(({ part, isDelayed }, port) => {
      const weight = polar(block.inputGains?.[port] ?? 1, isDelayed ? (-2 * Math.PI * hz) / sampleRate : 0);
      row[part ?? size] = add(row[part ?? size], scale(multiply(gainOf(index), weight), part === undefined ? 1 : -1));
    });
    return row;
  });
  for (const [index, pivot] of rows.entries()) {
    if (magnitude(pivot[index]) === 0) pivot[index] = complex(Number.EPSILON);
    for (const row of rows.filter((other) => other !== pivot && magnitude(other[index]) > 0)) {
      const factor = scale(divide(row[index], pivot[index]), -1);
      for (let column = index; column <= size; column++)
        row[column] = add(row[column], multiply(factor, pivot[column]));
    }
  }
  const valueOn = ({ part }: Wire): Complex =>
    part === undefined ? complex(1) : divide(rows[part][size], rows[part][part]);
  return outputs.map((wire, port) => multiply(valueOn(wire), polar(1, port))).reduce(add);
}
