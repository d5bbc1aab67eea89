// An ellipsoid is the set of L·u with |u| ≤ 1. It is held as the rows of L, one for each coordinate.

export type Rows = readonly Float64Array[];

const dot = (a: Float64Array, b: Float64Array, length: number): number => {
  let sum = 0;
  for (let i = 0; i < length; i++) sum += a[i] * b[i];
  return sum;
};

/**
 * Makes the first `columns` columns lower triangular by Householder reflections, in place. That leaves the ellipsoid as
 * it is, with no more columns than rows.
 */
export function triangularise(rows: Rows, columns: number): void {
  for (let pivot = 0; pivot < rows.length; pivot++) {
    const row = rows[pivot];
    let squares = 0;
    for (let i = pivot; i < columns; i++) squares += row[i] * row[i];
    if (squares === 0) continue;
    const norm = row[pivot] > 0 ? -Math.sqrt(squares) : Math.sqrt(squares);
    const half = squares - norm * row[pivot];
    row[pivot] -= norm;
    for (let below = pivot + 1; below < rows.length; below++) {
      const other = rows[below];
      let along = 0;
      for (let i = pivot; i < columns; i++) along += row[i] * other[i];
      for (let i = pivot; i < columns; i++) other[i] -= (along / half) * row[i];
    }
    row.fill(0, pivot, columns)[pivot] = norm;
  }
}

/** An ellipsoid that holds this one scaled by `factor`, and is flat in no direction. Its L is square and triangular. */
export function inflated(rows: Rows, factor: number): Float64Array[] {
  const size = rows.length;
  const wider = rows.map((row, i) => {
    const widened = new Float64Array(2 * size);
    for (let column = 0; column < size; column++) widened[column] = factor * row[column];
    widened[size + i] = 1e-7 * Math.sqrt(dot(row, row, size)) + 1e-30;
    return widened;
  });
  triangularise(wider, 2 * size);
  return wider.map((row) => row.slice(0, size));
}

/**
 * Whether the triangular ellipsoid `outer` contains `inner`. With M = outer⁻¹·inner, it does if I − M·Mᵀ is positive
 * definite, which is tested by a Cholesky factorisation.
 */
export function holds(outer: Rows, inner: Rows): boolean {
  const size = outer.length;
  const m: Float64Array[] = [];
  for (const [i, row] of outer.entries()) {
    m.push(
      inner[i]
        .slice(0, size)
        .map((value, column) => m.reduce((rest, above, k) => rest - row[k] * above[column], value) / row[i]),
    );
  }
  const factor = m.map(() => new Float64Array(size));
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      const rest = Number(i === j) - dot(m[i], m[j], size) - dot(factor[i], factor[j], j);
      if (i === j && !(rest > 0)) return false;
      factor[i][j] = i === j ? Math.sqrt(rest) : rest / factor[j][j];
    }
  }
  return true;
}
