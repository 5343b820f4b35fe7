/** Variance, correlation and regression. Floats go by Youngs and Cramer's updates, which lose no digits to cancellation. */
import {
  type Accumulator,
  addNumerics,
  divideNumerics,
  type Int8,
  isFiniteNumeric,
  multiplyNumerics,
  type Numeric,
  numeric,
  subtractNumerics,
  type Value,
} from '@quintet/types';
import { checkOverflow } from '../numbers/floats.ts';
import { squareRoot } from '../numbers/fixed-point.ts';
import { aggregate, type Family } from '../registry/declare.ts';

/** The sums of the values, and of the squares and products of their distances from the means. */
interface Moments {
  n: number;
  x: number;
  y: number;
  xx: number;
  yy: number;
  xy: number;
}

function addPoint(moments: Moments, y: number, x: number): Moments {
  const n = ++moments.n;
  moments.x = checkOverflow(moments.x + x, moments.x, x);
  moments.y = checkOverflow(moments.y + y, moments.y, y);
  const [dx, dy] = [x * n - moments.x, y * n - moments.y];
  // With one point the distances are zero, unless it is not finite.
  const scale = n > 1 ? 1 / (n * (n - 1)) : 0;
  const settled = (sum: number, a: number, b: number): number =>
    Number.isFinite(a + b) ? checkOverflow(sum, a, b) : NaN;
  moments.xx = settled(moments.xx + dx * dx * scale, moments.x, 0);
  moments.yy = settled(moments.yy + dy * dy * scale, moments.y, 0);
  moments.xy = settled(moments.xy + dx * dy * scale, moments.x, moments.y);
  return moments;
}

function ofPoints(finish: (moments: Moments) => Value, least = 1): Accumulator<Moments> {
  return {
    start: () => ({ n: 0, x: 0, y: 0, xx: 0, yy: 0, xy: 0 }),
    step: addPoint,
    finish: (moments) => (moments.n < least ? null : finish(moments)),
  };
}

const REGRESSIONS: Readonly<Record<string, Accumulator<Moments>>> = {
  regr_count: ofPoints(({ n }) => n, 0),
  regr_sxx: ofPoints(({ xx }) => xx),
  regr_syy: ofPoints(({ yy }) => yy),
  regr_sxy: ofPoints(({ xy }) => xy),
  regr_avgx: ofPoints(({ x, n }) => x / n),
  regr_avgy: ofPoints(({ y, n }) => y / n),
  regr_r2: ofPoints(({ xx, yy, xy }) => (xx === 0 ? null : yy === 0 ? 1 : (xy * xy) / (xx * yy))),
  regr_slope: ofPoints(({ xx, xy }) => (xx === 0 ? null : xy / xx)),
  regr_intercept: ofPoints(({ n, x, y, xx, xy }) => (xx === 0 ? null : (y - (x * xy) / xx) / n)),
  covar_pop: ofPoints(({ n, xy }) => xy / n),
  covar_samp: ofPoints(({ n, xy }) => xy / (n - 1), 2),
  corr: ofPoints(({ xx, yy, xy }) => (xx === 0 || yy === 0 ? null : xy / Math.sqrt(xx * yy))),
};

/** `lost` is 1 for a sample and 0 for a population. */
function floatSpread(lost: number, root: boolean): Accumulator<Moments> {
  const accumulator = ofPoints(({ n, xx }) => (root ? Math.sqrt(xx / (n - lost)) : xx / (n - lost)), 1 + lost);
  return { ...accumulator, step: (moments, value: number) => addPoint(moments, 0, value) };
}

function exactSpread(lost: number, root: boolean): Accumulator<{ n: number; sum: Numeric; squares: Numeric }> {
  return {
    start: () => ({ n: 0, sum: numeric(0), squares: numeric(0) }),
    step(state, input: Int8 | Numeric) {
      const value = typeof input === 'object' ? input : numeric(input);
      state.n++;
      state.sum = addNumerics(state.sum, value);
      state.squares = addNumerics(state.squares, multiplyNumerics(value, value));
      return state;
    },
    finish({ n, sum, squares }) {
      if (n <= lost) return null;
      if (!isFiniteNumeric(sum)) return numeric(NaN);
      const spread = subtractNumerics(multiplyNumerics(numeric(n), squares), multiplyNumerics(sum, sum));
      if (spread.coefficient <= 0) return numeric(0);
      const variance = divideNumerics(spread, multiplyNumerics(numeric(n), numeric(n - lost)));
      return root ? squareRoot(variance, variance.scale) : variance;
    },
  };
}

const SPREADS = { var_pop: 0, var_samp: 1, variance: 1, stddev_pop: 0, stddev_samp: 1, stddev: 1 };

export const STATISTICS: Family = [
  Object.entries(REGRESSIONS).map(([name, accumulator]) => aggregate(`${name}(float8, float8)`, accumulator)),
  Object.entries(SPREADS).map(([name, lost]) => {
    const over = (types: readonly string[]): string[] => types.map((type) => `${name}(${type})`);
    const root = name.startsWith('stddev');
    return [
      aggregate(over(['float4', 'float8']), floatSpread(lost, root)),
      aggregate(over(['int2', 'int4', 'int8', 'numeric']), exactSpread(lost, root)),
    ];
  }),
];
