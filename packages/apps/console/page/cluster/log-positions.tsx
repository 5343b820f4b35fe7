/** Four places in the log, as figures and as lines over time. The gaps between them are work that is still to be done. */
import type { ReactNode } from 'react';
import { bytesText, lsnText } from '../shell/words.ts';
import { HISTORY_MS, type Sample, serviceIn } from './cluster-watch.ts';

const POSITIONS = [
  { name: 'inserted', meaning: 'written by the frontend', of: (it: Sample) => it.insertedLsn },
  { name: 'durable', meaning: 'synced by wal', of: (it: Sample) => serviceIn(it, 'wal').lsn },
  { name: 'replayed', meaning: 'applied by buffer-pool', of: (it: Sample) => serviceIn(it, 'buffer-pool').lsn },
  { name: 'checkpointed', meaning: 'recovery would start here', of: (it: Sample) => it.redoLsn },
];
const PLOT = { left: 92, top: 12, width: 860, height: 140 };

/** A service that does not answer keeps its last position, so that it is seen to fall behind. */
export function PositionFigures({ samples }: { samples: readonly Sample[] }): ReactNode {
  const figures = POSITIONS.map(({ of, ...position }) => {
    const heard = samples.findLast(of);
    return { ...position, lsn: heard ? of(heard) : 0, isLive: heard === samples.at(-1) };
  });
  const head = Math.max(...figures.map(({ lsn }) => lsn));
  return (
    <dl className="positions">
      {figures.map(({ name, meaning, lsn, isLive }) => (
        <div key={name} className={name} role="group" aria-label={name}>
          <dt>{name}</dt>
          <dd className={isLive ? 'lsn' : 'lsn stale'}>{lsn ? lsnText(lsn) : 'no answer'}</dd>
          <dd className="quiet">{isLive || !lsn ? meaning : 'when last heard'}</dd>
          <dd>{lsn > 0 && lsn < head && `${bytesText(head - lsn)} behind`}</dd>
        </div>
      ))}
    </dl>
  );
}

export function PositionChart({ samples }: { samples: readonly Sample[] }): ReactNode {
  const known = samples.flatMap((sample) => POSITIONS.map(({ of }) => of(sample))).filter((lsn) => lsn > 0);
  if (known.length === 0) return null;
  const [low, high] = [Math.min(...known), Math.max(...known)];
  const bottom = PLOT.top + PLOT.height;
  const xOf = ({ atMs }: Sample): number => PLOT.left + PLOT.width * (1 - (samples.at(-1)!.atMs - atMs) / HISTORY_MS);
  const yOf = (lsn: number): number => bottom - (PLOT.height * (lsn - low)) / (high - low || 1);
  // A line breaks off where its service gave no answer.
  const lineOf = (of: (sample: Sample) => number): string =>
    samples
      .map((sample, at) =>
        of(sample) ? `${at > 0 && of(samples[at - 1]!) ? 'L' : 'M'}${xOf(sample)} ${yOf(of(sample))}` : '',
      )
      .join('');
  return (
    <svg className="chart" viewBox="0 0 960 178" role="img" aria-label="The four positions over the last minute">
      {[...new Set([low, high])].map((lsn) => (
        <g key={lsn}>
          <path className="rule" d={`M${PLOT.left} ${yOf(lsn)}h${PLOT.width}`} />
          <text x={PLOT.left - 8} y={yOf(lsn) + 4} textAnchor="end">
            {lsnText(lsn)}
          </text>
        </g>
      ))}
      <text x={PLOT.left} y={bottom + 22}>
        a minute ago
      </text>
      <text x={PLOT.left + PLOT.width} y={bottom + 22} textAnchor="end">
        now
      </text>
      {POSITIONS.map(({ name, of }) => (
        <path key={name} className={`series ${name}`} d={lineOf(of)} />
      ))}
    </svg>
  );
}
