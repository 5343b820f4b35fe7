import { memo, type ReactNode } from 'react';
import type { Outcome, StatementResult } from '../../src/protocol.ts';
import { Scroller } from '../shell/parts.tsx';
import { counted, numberText } from '../shell/words.ts';
import { planIn, PlanTree } from './plan-tree.tsx';

const MAX_CELL_LENGTH = 2000;

/** It is drawn once, for a thousand rows are slow to draw. */
export const Results = memo(function Results({ outcome }: { outcome: Outcome | undefined }): ReactNode {
  if (!outcome) return <p className="running">running…</p>;
  return outcome.results.map((result, at) => <Result key={at} result={result} />);
});

function Result({ result }: { result: StatementResult }): ReactNode {
  const { columns, rows, rowCount, notices, tag, error } = result;
  const plan = planIn(result);
  return (
    <>
      {notices.map((notice, at) => (
        <p key={at} className="notice">
          {notice}
        </p>
      ))}
      {plan ? <PlanTree plan={plan} /> : columns && !error && <Rows result={result} />}
      {error ? (
        <p className="error" role="alert">
          <strong>
            {error.severity} {error.sqlstate}:
          </strong>{' '}
          {[error.message, error.detail, error.hint].filter(Boolean).join('\n')}
        </p>
      ) : (
        !plan && (
          <p className="tag">
            {columns ? counted(rowCount, 'row') : tag}
            {rows.length < rowCount && `, of which the first ${numberText(rows.length)} are shown`}
          </p>
        )
      )}
    </>
  );
}

function Rows({ result: { columns = [], rows } }: { result: StatementResult }): ReactNode {
  const cut = (text: string): string => (text.length > MAX_CELL_LENGTH ? `${text.slice(0, MAX_CELL_LENGTH)}…` : text);
  return (
    <Scroller label="Rows">
      <table className="rows">
        <thead>
          <tr>
            {columns.map(({ name, type }, at) => (
              <th key={at} title={type}>
                {name}
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {rows.map((row, at) => (
            <tr key={at}>
              {row.map((value, column) => (
                <td key={column}>{value === null ? <em className="quiet">null</em> : cut(value)}</td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Scroller>
  );
}
