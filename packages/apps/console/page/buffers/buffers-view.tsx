import { type ReactNode, useRef, useState } from 'react';
import type { ListFramesResponse, PageName, UsedFrame } from '../../src/protocol.ts';
import { fileKey, fileText, type Owners, pageHref, PageLink, useOwners } from '../shell/file-owners.tsx';
import { link } from '../shell/link.ts';
import { Headings, Legend, Panel, Prose } from '../shell/parts.tsx';
import { useLive } from '../shell/use-live.ts';
import { bytesText, numberText } from '../shell/words.ts';
import { FrameGrid } from './frame-grid.tsx';

const WINDOWS = [128, 512, 2048, 16384];
const COLOURS = Array.from({ length: 8 }, (_, index) => `var(--c${index})`);
const OTHERS = 'var(--quiet)';
const PAGE_BYTES = 8192;

interface Holding {
  readonly key: string;
  readonly page: PageName;
  frames: number;
  dirty: number;
}

/** The largest comes first. */
function holdingsOf(frames: readonly UsedFrame[]): Holding[] {
  const holdings = new Map<string, Holding>();
  for (const { page, dirty } of frames) {
    const key = fileKey(page!);
    const holding = holdings.get(key) ?? { key, page: page!, frames: 0, dirty: 0 };
    holding.frames++;
    holding.dirty += Number(dirty);
    holdings.set(key, holding);
  }
  return [...holdings.values()].sort((a, b) => b.frames - a.frames);
}

/** A relation keeps its colour for as long as it is among those that have one. */
function useColours(keys: readonly string[]): ReadonlyMap<string, string> {
  const colours = useRef(new Map<string, string>()).current;
  for (const key of colours.keys()) if (!keys.includes(key)) colours.delete(key);
  const spare = COLOURS.filter((colour) => ![...colours.values()].includes(colour));
  for (const key of keys) if (!colours.has(key)) colours.set(key, spare.shift()!);
  return colours;
}

export function BuffersView(): ReactNode {
  const [size, setSize] = useState(512);
  const [cursor, setCursor] = useState(0);
  const wanted = cursor - (cursor % size);
  const look = async (): Promise<ListFramesResponse & { first: number }> => ({
    first: wanted,
    ...(await link.call('frames', { first: wanted, count: size })),
  });
  const { value: pool, trouble } = useLive(look, [wanted, size], size > 2048 ? 2000 : 600);
  const holdings = holdingsOf(pool?.frames ?? []);
  const largest = holdings.slice(0, COLOURS.length);
  const colours = useColours(largest.map(({ key }) => key));
  const chosen = pool?.frames.find(({ frame }) => frame === cursor);
  const owners = useOwners([...largest.map(({ page }) => page), ...(chosen ? [chosen.page!] : [])]);
  if (!pool) return <Panel title="The buffer pool" trouble={trouble} />;

  const { first, frames, clockHand, poolFrames, usedFrames, dirtyFrames } = pool;
  const count = Math.max(0, Math.min(size, poolFrames - first));
  const open = (): void => void (location.hash = (chosen && pageHref(chosen.page!, owners)) ?? location.hash);
  const totals = `${bytesText(poolFrames * PAGE_BYTES)}: ${numberText(usedFrames)} of ${numberText(poolFrames)} frames in use, ${numberText(dirtyFrames)} dirty`;
  return (
    <>
      <div className="toolbar">
        <label>
          Frames at once
          <select value={size} onChange={({ target }) => setSize(Number(target.value))}>
            {WINDOWS.map((each) => (
              <option key={each} value={each}>
                {numberText(each)}
              </option>
            ))}
          </select>
        </label>
        <button onClick={() => setCursor(Math.max(0, wanted - size))}>Earlier</button>
        <span>
          {numberText(first)} to {numberText(first + count - 1)}
        </span>
        <button onClick={() => wanted + size < poolFrames && setCursor(wanted + size)}>Later</button>
        <button onClick={() => setCursor(clockHand)}>Go to the hand</button>
      </div>
      <div className="with-sidebar">
        <Panel title="The buffer pool" aside={totals} trouble={trouble}>
          <FrameGrid
            {...{ first, count, frames, cursor, open }}
            hand={clockHand}
            colourOf={({ page }) => colours.get(fileKey(page!)) ?? OTHERS}
            moveTo={setCursor}
          />
          <Legend
            keys={{
              vacant: 'free',
              usage: 'usage count, 0 to 5',
              dirty: 'dirty',
              hand: `clock hand, at frame ${numberText(clockHand)}`,
            }}
          />
          <p className="chosen-frame" role="status">
            <b>Frame {numberText(cursor)}</b> {chosen ? <FrameWords frame={chosen} owners={owners} /> : 'is free.'}
          </p>
        </Panel>
        <div className="stack">
          <Panel title="In these frames">
            <table>
              <Headings names={['Relation', 'Frames', 'Dirty']} numeric={['Frames', 'Dirty']} />
              <tbody>
                {largest.map((holding) => (
                  <HoldingRow
                    key={holding.key}
                    name={fileText(holding.page, owners)}
                    colour={colours.get(holding.key)!}
                    holdings={[holding]}
                  />
                ))}
                {holdings.length > largest.length && (
                  <HoldingRow name="others" colour={OTHERS} holdings={holdings.slice(largest.length)} />
                )}
              </tbody>
            </table>
          </Panel>
          <Panel title="The clock sweep">
            <Prose text="Each use of a page raises its count. Once no frame is free, the hand goes round lowering the counts, and reuses the first frame that it finds at zero." />
            <Prose text="The pool is filled by replaying the log. A read reaches it only if the frontend's own cache misses. To see the hand move, start the server with `-c shared_buffers=4MB` and load a table." />
          </Panel>
        </div>
      </div>
    </>
  );
}

function FrameWords({
  frame: { page, dirty, usage, pinned },
  owners,
}: {
  frame: UsedFrame;
  owners: Owners;
}): ReactNode {
  return (
    <>
      holds <PageLink page={page!} owners={owners} />: {dirty ? 'dirty' : 'clean'}, usage count {usage}
      {pinned && ', pinned'}.
    </>
  );
}

function HoldingRow({
  name,
  colour,
  holdings,
}: {
  name: string;
  colour: string;
  holdings: readonly Holding[];
}): ReactNode {
  const total = (field: 'frames' | 'dirty'): string => numberText(holdings.reduce((sum, it) => sum + it[field], 0));
  return (
    <tr>
      <td className="holder" title={name}>
        <i className="swatch" style={{ background: colour }} /> {name}
      </td>
      <td className="mono number">{total('frames')}</td>
      <td className="mono number">{total('dirty')}</td>
    </tr>
  );
}
