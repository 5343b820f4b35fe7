/** A B-tree as a tree: one path from the root to a leaf, with its neighbours, and the items of one page on that path. */
import { type ReactNode, useEffect, useState } from 'react';
import type { BTreeItemPortrait, RelationRef, TreeLevel } from '../../src/protocol.ts';
import { link } from '../shell/link.ts';
import { Panel, Scroller } from '../shell/parts.tsx';
import { hrefOf } from '../shell/route.ts';
import { useLive } from '../shell/use-live.ts';
import { counted, numberText, tidText, valuesText } from '../shell/words.ts';
import { PageLsn } from './heap-page.tsx';

const WIDTH = 1066;
const NODE = { width: 156, height: 68 };
const [NODE_PITCH, LEVEL_PITCH] = [180, 106];
/** What items and their line pointers can take. */
const CAPACITY_BYTES = 8152;
const MAX_TIDS_SHOWN = 3;

function keyText(key: BTreeItemPortrait['key']): string {
  return key.length > 0 ? valuesText(key) : '−∞';
}

function middleOf({ pages }: TreeLevel, at: number): number {
  return WIDTH / 2 + (at - (pages.length - 1) / 2) * NODE_PITCH;
}

interface TreeProps {
  readonly index: RelationRef & { readonly name: string; readonly table: number | null };
  /** One to lead the path to. */
  readonly block?: number;
}

export function BTree({ index: { database, oid, name, table }, block = 0 }: TreeProps): ReactNode {
  const [path, setPath] = useState<number[]>([]);
  /** How far down the page is whose items are listed. */
  const [depth, setDepth] = useState(Infinity);
  useEffect(() => {
    const lead = (found: number[] | null): void => void (found && (setPath(found), setDepth(found.length)));
    // Whatever stops this also stops the look below, which reports it.
    if (block > 0) link.call('treePath', { database, oid, block }).then(lead, () => undefined);
  }, [database, oid, block]);
  const { value: levels, trouble } = useLive(() => link.call('tree', { database, oid, path }), [database, oid, path]);
  const title = `B-tree ${name}`;
  if (!levels?.length) {
    return (
      <Panel title={title} trouble={trouble}>
        {levels && <p className="quiet">The index is empty: it has its metapage, and no root yet.</p>}
      </Panel>
    );
  }
  const go = (down: number, child: number): void => {
    if (down > 0) setPath([...levels.slice(1, down).map(({ chosen }) => chosen), child]);
    setDepth(down);
  };
  const listedDepth = Math.min(depth, levels.length - 1);
  const { pages, chosen, first } = levels[listedDepth]!;
  const listed = pages[chosen - first]!;
  // A narrow tree is drawn larger.
  const width = levels.some(({ siblings }) => siblings > 4) ? WIDTH : 4 * NODE_PITCH;
  const height = (levels.length - 1) * LEVEL_PITCH + NODE.height + 4;
  return (
    <Panel title={title} aside={counted(levels.length, 'level')} trouble={trouble}>
      <svg
        className="tree"
        viewBox={`${(WIDTH - width) / 2} 0 ${width} ${height}`}
        style={{ maxHeight: `${height / 12}rem` }}
        role="group"
        aria-label="Tree"
      >
        {levels.map((level, down) => (
          <Level
            key={down}
            level={level}
            above={levels[down - 1]}
            top={down * LEVEL_PITCH + 2}
            isListed={down === listedDepth}
            go={(child) => go(down, child)}
          />
        ))}
      </svg>
      <div className="toolbar items-heading">
        <h3>Items of block {listed.block}</h3>
        <span className="aside">
          <span>{listed.highKey ? `high key ${keyText(listed.highKey)}` : 'rightmost, so no high key'}</span>
          <span>{counted(listed.freeBytes, 'byte')} free</span>
          <PageLsn lsn={listed.lsn} />
        </span>
      </div>
      <Scroller label="Items">
        <ol className="index-items">
          {listed.items.map(({ line, key, child, tids = [], dead }, at) => (
            <li key={line} className={dead ? 'dead' : undefined} title={dead ? 'Marked dead' : undefined}>
              <b>{keyText(key)}</b> →{' '}
              {child !== undefined && <button onClick={() => go(listedDepth + 1, at)}>block {child}</button>}
              {tids.slice(0, MAX_TIDS_SHOWN).map((tid) => (
                <a key={tid.join()} href={hrefOf('pages', { database, oid: table!, block: tid[0], line: tid[1] })}>
                  {tidText(tid)}
                </a>
              ))}
              {tids.length > MAX_TIDS_SHOWN && ` +${tids.length - MAX_TIDS_SHOWN}`}
            </li>
          ))}
        </ol>
      </Scroller>
    </Panel>
  );
}

interface LevelProps {
  readonly level: TreeLevel;
  readonly above: TreeLevel | undefined;
  readonly top: number;
  readonly isListed: boolean;
  go(child: number): void;
}

function Level({ level, above, top, isListed, go }: LevelProps): ReactNode {
  const { pages, first, siblings, chosen } = level;
  const [parentX, parentY] = [above && middleOf(above, above.chosen - above.first), top - LEVEL_PITCH + NODE.height];
  const beyond = siblings - first - pages.length;
  const more = (x: number, count: number, side: string, child: number): ReactNode =>
    count > 0 && (
      <foreignObject x={x} y={top + 8} width={84} height={52}>
        <button className="more" aria-label={`${count} more to the ${side}`} onClick={() => go(child)}>
          {numberText(count)} more
        </button>
      </foreignObject>
    );
  return (
    <g>
      {more(0, first, 'left', first - 1)}
      {pages.map(({ block, flags, items, itemCount, freeBytes, level: height }, at) => {
        const x = middleOf(level, at);
        const isChosen = first + at === chosen;
        const kind = flags.includes('ROOT')
          ? height === 0
            ? 'root and leaf'
            : 'root'
          : height === 0
            ? 'leaf'
            : 'inner';
        const fullness = Math.round(100 * (1 - freeBytes / CAPACITY_BYTES));
        return (
          <g key={block}>
            {above && (
              <path
                className={isChosen ? 'downlink chosen' : 'downlink'}
                d={`M${parentX} ${parentY}C${parentX} ${top - 12} ${x} ${parentY + 12} ${x} ${top}`}
              />
            )}
            {at > 0 && (
              <path
                className="sidelink"
                d={`M${x - NODE.width / 2} ${top + NODE.height / 2}h${NODE.width - NODE_PITCH}`}
              />
            )}
            <foreignObject x={x - NODE.width / 2} y={top} {...NODE}>
              <button
                className={isChosen ? 'node on-path' : 'node'}
                aria-pressed={isChosen && isListed}
                onClick={() => go(first + at)}
              >
                <span>
                  <b>block {block}</b> {kind}
                </span>
                <span className="mono">
                  {items.length > 0 && `${keyText(items[0]!.key)} … ${keyText(items.at(-1)!.key)}`}
                </span>
                <span className="quiet">
                  {counted(itemCount, 'item')}, {fullness}% full
                </span>
                <i className="share" style={{ width: `${fullness}%` }} />
              </button>
            </foreignObject>
          </g>
        );
      })}
      {more(WIDTH - 84, beyond, 'right', first + pages.length)}
    </g>
  );
}
