/** A page's lines, each with its tuple's header, and for each viewer whether it is visible and by which rule. */
import { type ReactNode, useEffect, useRef } from 'react';
import type { HeapPortrait, LinePortrait, TuplePortrait } from '../../src/protocol.ts';
import { Headings, Scroller } from '../shell/parts.tsx';
import { tidText, valuesText } from '../shell/words.ts';
import { ruleWords } from './rule-words.ts';

/** These say how to read the columns, and nothing of the version's life. */
const LAYOUT_FLAGS = ['HASNULL', 'HASVARWIDTH'];
const EMPTY_LINES = {
  unused: () => 'unused: the next tuple may take this line',
  dead: () => 'dead: its tuple is gone, but an index may still point here',
  redirect: (to: number) => `redirect to line ${to}: indexes point here, and the row has moved on`,
};

export interface Sight {
  readonly viewer: string;
  readonly page: HeapPortrait;
}

interface TableProps {
  readonly columns: readonly (string | null)[];
  readonly sights: readonly Sight[];
  readonly chosen: number;
  choose(line: number): void;
}

export function VersionTable({ columns, sights, chosen, choose }: TableProps): ReactNode {
  const chosenRow = useRef<HTMLTableRowElement>(null);
  useEffect(() => {
    // Only the table scrolls, so that the drawing stays in sight.
    const scroller = chosenRow.current?.closest('.scroller');
    scroller?.scrollTo({ top: chosenRow.current!.offsetTop - scroller.clientHeight / 2 });
  }, [chosen]);
  const kept = <T,>(values: readonly T[]): T[] => values.filter((_, at) => columns[at] !== null);
  const rowHeading = columns.length > 0 ? `(${kept(columns).join(', ')})` : 'Values';
  const cellsOf = ({ line, state, offset, tuple }: LinePortrait): ReactNode =>
    tuple ? (
      <>
        <td className="mono values">{valuesText(kept(tuple.values))}</td>
        <td className="mono">{tuple.xmin}</td>
        <td className="mono">{tuple.xmax}</td>
        <td className="mono">{tidText(tuple.ctid)}</td>
        <td className="flags" title={`Command ${tuple.commandId}. ${tuple.flags.join(' ')}`}>
          {tuple.flags
            .filter((flag) => !LAYOUT_FLAGS.includes(flag))
            .map((flag) => (
              <span key={flag} className={`chip ${flag}`}>
                {flag}
              </span>
            ))}
        </td>
        {sights.map(({ viewer, page }) => (
          <Verdict key={viewer} viewer={viewer} tuple={page.lines[line - 1]?.tuple} />
        ))}
      </>
    ) : (
      <td className="quiet" colSpan={5 + sights.length}>
        {state !== 'normal' && EMPTY_LINES[state](offset)}
      </td>
    );
  return (
    <Scroller label="Lines">
      <table className="versions">
        <Headings
          names={['Line', rowHeading, 'xmin', 'xmax', 'ctid', 'Flags', ...sights.map(({ viewer }) => `For ${viewer}`)]}
        />
        <tbody>
          {sights[0]!.page.lines.map((item) => (
            <tr
              key={item.line}
              ref={item.line === chosen ? chosenRow : undefined}
              aria-current={item.line === chosen}
              onClick={() => choose(item.line)}
            >
              <th scope="row">{item.line}</th>
              {cellsOf(item)}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}

function Verdict({ viewer, tuple }: { viewer: string; tuple: TuplePortrait | undefined }): ReactNode {
  if (!tuple) return <td />;
  return (
    <td className="verdict">
      <div>
        <strong className={tuple.visible ? 'good' : 'bad'}>{tuple.visible ? '● visible' : '○ hidden'}</strong>
        <ol>
          {ruleWords(tuple, viewer).map((words) => (
            <li key={words}>{words}</li>
          ))}
        </ol>
      </div>
    </td>
  );
}
