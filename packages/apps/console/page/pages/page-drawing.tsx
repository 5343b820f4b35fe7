/**
 * A heap page to scale: its 8,192 bytes in 16 rows, read like text. Line pointers grow from the start and tuples from the
 * end, and the page is full when they meet.
 */
import type { ReactNode } from 'react';
import type { HeapPortrait, LinePortrait } from '../../src/protocol.ts';
import { arrowKeys } from '../shell/parts.tsx';
import { numberText } from '../shell/words.ts';

const PAGE_BYTES = 8192;
const HEADER_BYTES = 24;
const POINTER_BYTES = 4;
const ROW_BYTES = 512;
const BYTE_WIDTH = 2;
const ROW_HEIGHT = 14;
const GUTTER = 40;
/** With more lines than this, only the chosen one's chain has its arrows drawn. */
const MAX_ARROWS = 12;

function xOf(byte: number): number {
  return GUTTER + (byte % ROW_BYTES) * BYTE_WIDTH;
}

function yOf(byte: number): number {
  return Math.floor(byte / ROW_BYTES) * ROW_HEIGHT + 1;
}

/** A run of bytes, as one rectangle for each row that it touches. */
function outline(start: number, length: number): string {
  let path = '';
  for (let at = start, end = start + length; at < end;) {
    const bytes = Math.min(end - at, ROW_BYTES - (at % ROW_BYTES));
    path += `M${xOf(at)} ${yOf(at)}h${bytes * BYTE_WIDTH}v${ROW_HEIGHT}h${-bytes * BYTE_WIDTH}z`;
    at += bytes;
  }
  return path;
}

function pointerAt(line: number): number {
  return HEADER_BYTES + (line - 1) * POINTER_BYTES;
}

/** From one byte to another in an arch, over their rows or under them. */
function arch(from: number, to: number, side: 'over' | 'under'): string {
  const [drop, bulge] = side === 'over' ? [0, -34] : [ROW_HEIGHT, 26];
  const [y1, y2] = [yOf(from) + drop, yOf(to) + drop];
  return `M${xOf(from)} ${y1}C${xOf(from)} ${y1 + bulge} ${xOf(to)} ${y2 + bulge} ${xOf(to)} ${y2}`;
}

function Arrows({
  item: { line, state, offset, tuple },
  lines,
}: {
  item: LinePortrait;
  lines: readonly LinePortrait[];
}): ReactNode {
  const pointer = pointerAt(line) + POINTER_BYTES / 2;
  const head = 'url(#hot-head)';
  if (state === 'redirect')
    return <path className="hot" d={arch(pointer, pointerAt(offset) + POINTER_BYTES / 2, 'under')} markerEnd={head} />;
  if (!tuple) return null;
  const [x1, y1, x2, y2] = [xOf(pointer), yOf(pointer) + ROW_HEIGHT, xOf(offset), yOf(offset)];
  const next = tuple.hotNext === undefined ? undefined : lines[tuple.hotNext - 1];
  return (
    <>
      <path className="points" d={`M${x1} ${y1}C${x1} ${y2} ${x2} ${y1} ${x2} ${y2}`} />
      {next?.tuple && <path className="hot" d={arch(offset + 8, next.offset + 18, 'over')} markerEnd={head} />}
    </>
  );
}

interface DrawingProps {
  readonly page: HeapPortrait;
  /** A line, or zero. */
  readonly chosen: number;
  /** The lines of its HOT chain. */
  readonly chain: readonly number[];
  choose(line: number): void;
}

export function PageDrawing({ page: { lines, lower, upper }, chosen, chain, choose }: DrawingProps): ReactNode {
  const freeMiddle = Math.floor((lower + upper) / 2 / ROW_BYTES) * ROW_BYTES;
  return (
    <svg
      className="page-drawing"
      viewBox={`0 0 ${GUTTER + ROW_BYTES * BYTE_WIDTH + 2} ${yOf(PAGE_BYTES) + 1}`}
      role="application"
      aria-label="The page to scale. The arrow keys choose a line."
      tabIndex={0}
      onKeyDown={arrowKeys(chosen - 1, lines.length, 1, (at) => choose(at + 1))}
    >
      <marker id="hot-head" viewBox="0 0 6 6" refX="5" refY="3" markerWidth="4" markerHeight="4" orient="auto">
        <path d="M0 0L6 3L0 6z" />
      </marker>
      <path className="free" d={outline(0, PAGE_BYTES)} />
      {[0, 2048, 4096, 6144, PAGE_BYTES - ROW_BYTES].map((byte) => (
        <text key={byte} className="offset" x={GUTTER - 6} y={yOf(byte) + 11}>
          {byte}
        </text>
      ))}
      <path className="header" d={outline(0, HEADER_BYTES)} />
      {upper - lower > 3 * ROW_BYTES && (
        <text
          className="caption"
          x={GUTTER + 140}
          y={yOf(freeMiddle) + 52 * Number(upper - lower > 12 * ROW_BYTES) + 11}
        >
          {numberText(upper - lower)} bytes free
        </text>
      )}
      {lines.map(({ line, state, offset, length, tuple }) => (
        <g key={line} className={line === chosen ? 'item chosen' : 'item'} onClick={() => choose(line)}>
          <title>{`Line ${line}: ${tuple ? `${length} bytes at offset ${offset}` : state}`}</title>
          <path className={`pointer ${state}`} d={outline(pointerAt(line), POINTER_BYTES)} />
          {tuple && (
            <g className={tuple.visible ? 'seen' : 'unseen'}>
              <path className="data" d={outline(offset, length)} />
              <path className="tuple-header" d={outline(offset, tuple.headerBytes)} />
              {offset % ROW_BYTES <= ROW_BYTES - 16 && (
                <text x={xOf(offset) + 5} y={yOf(offset) + 11}>
                  {line}
                </text>
              )}
            </g>
          )}
        </g>
      ))}
      {lines
        .filter(({ line }) => lines.length <= MAX_ARROWS || chain.includes(line))
        .map((item) => (
          <g key={item.line} className={item.line === chosen ? 'arrows chosen' : 'arrows'}>
            <Arrows item={item} lines={lines} />
          </g>
        ))}
    </svg>
  );
}
