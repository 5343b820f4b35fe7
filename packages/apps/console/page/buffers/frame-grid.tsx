/** Frames as cells. Those that look alike are one path, so that thousands cost the browser little. */
import type { MouseEvent, ReactNode } from 'react';
import type { UsedFrame } from '../../src/protocol.ts';
import { arrowKeys } from '../shell/parts.tsx';

const CELL = 20;
const MAX_USAGE = 5;
/** In a larger grid the usage counts would be too small to read. */
const MAX_NUMBERED_CELLS = 1024;

interface GridProps {
  readonly first: number;
  readonly count: number;
  readonly frames: readonly UsedFrame[];
  readonly hand: number;
  readonly cursor: number;
  colourOf(frame: UsedFrame): string;
  moveTo(frame: number): void;
  open(): void;
}

export function FrameGrid({ first, count, frames, hand, cursor, colourOf, moveTo, open }: GridProps): ReactNode {
  const columns = Math.max(16, 2 ** Math.round(Math.log2(Math.sqrt(2 * count))));
  const placeOf = (frame: number): { x: number; y: number } => ({
    x: ((frame - first) % columns) * CELL,
    y: Math.floor((frame - first) / columns) * CELL,
  });
  const at = (frame: number, shape: string): string => `M${placeOf(frame).x} ${placeOf(frame).y}${shape}`;
  const square = (frame: number): string => at(frame, 'm1 1h18v18h-18z');
  const looks = new Map<string, { colour: string; usage: number; path: string }>();
  for (const frame of frames) {
    const [colour, { usage }] = [colourOf(frame), frame];
    const look = looks.get(colour + usage) ?? { colour, usage, path: '' };
    looks.set(colour + usage, { ...look, path: look.path + square(frame.frame) });
  }
  const isInSight = (frame: number): boolean => frame >= first && frame < first + count;
  const pick = ({ currentTarget, clientX, clientY }: MouseEvent<SVGSVGElement>): void => {
    const { x, y } = new DOMPoint(clientX, clientY).matrixTransform(currentTarget.getScreenCTM()!.inverse());
    const frame = first + Math.floor(y / CELL) * columns + Math.floor(x / CELL);
    if (x >= 0 && x < columns * CELL && isInSight(frame)) moveTo(frame);
  };
  const onArrow = arrowKeys(cursor - first, count, columns, (cell) => moveTo(first + cell));
  return (
    <svg
      className="frame-grid"
      viewBox={`-4 -4 ${columns * CELL + 8} ${Math.ceil(count / columns) * CELL + 8}`}
      role="application"
      aria-label="Frames. The arrow keys choose one, and Enter opens its page."
      tabIndex={0}
      onClick={pick}
      onKeyDown={(event) => (event.key === 'Enter' ? open() : onArrow(event))}
    >
      <path className="vacant" d={Array.from({ length: count }, (_, cell) => square(first + cell)).join('')} />
      {[...looks].map(([key, { colour, usage, path }]) => (
        <path key={key} d={path} fill={colour} fillOpacity={0.3 + (0.55 * usage) / MAX_USAGE} />
      ))}
      <path className="dirty" d={frames.map(({ frame, dirty }) => (dirty ? at(frame, 'm12 1h7v7z') : '')).join('')} />
      {count <= MAX_NUMBERED_CELLS &&
        frames.map(({ frame, usage }) => (
          <text key={frame} x={placeOf(frame).x + 9} y={placeOf(frame).y + 14}>
            {usage}
          </text>
        ))}
      {isInSight(cursor) && <path className="cursor" d={square(cursor)} />}
      {isInSight(hand) && <circle className="hand" cx={placeOf(hand).x + 10} cy={placeOf(hand).y + 10} r={12} />}
    </svg>
  );
}
