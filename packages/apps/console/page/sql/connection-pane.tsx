import type { EditorView } from '@codemirror/view';
import { type ReactNode, useEffect, useRef } from 'react';
import { Badge } from '../shell/parts.tsx';
import { useStore } from '../shell/store.ts';
import type { Connection } from './connection.ts';
import { openEditor, selectedText, statementAtCursor } from './editor.ts';
import { Results } from './results.tsx';

const STATUSES = { closed: 'not connected', idle: 'idle', open: 'in a transaction', failed: 'in a failed transaction' };

export function ConnectionPane({ connection }: { connection: Connection }): ReactNode {
  const { name, isBusy } = connection;
  const { pid, status, wasLost, exchanges } = useStore(connection);
  const holder = useRef<HTMLDivElement>(null);
  const editor = useRef<EditorView>(null);

  const send = (sql: string, prefix = ''): void =>
    void (sql.trim() && !connection.isBusy && connection.run(prefix + sql));
  const run = (): void => send(selectedText(editor.current!.state) || statementAtCursor(editor.current!.state));
  const runAll = (): void => send(connection.draft);
  // Never the selection: any statement after its first would be run, and not explained.
  const explain = (options: string): void => send(statementAtCursor(editor.current!.state), `EXPLAIN (${options}) `);
  useEffect(() => {
    const onChange = (text: string): void => void (connection.draft = text);
    const view = openEditor(holder.current!, {
      label: `SQL for ${name}`,
      text: connection.draft,
      onChange,
      run,
      runAll,
    });
    editor.current = view;
    return () => view.destroy();
  }, [connection]);

  return (
    <section className="panel pane" aria-label={`Connection ${name}`}>
      <header>
        <Badge name={name} />
        <span className={`status ${isBusy ? 'running' : status}`} role="status">
          {isBusy ? 'running' : wasLost ? 'connection lost' : STATUSES[status]}
        </span>
        <div className="aside">
          {pid > 0 && `pid ${pid}`}
          {isBusy && <button onClick={() => connection.cancel()}>Cancel</button>}
          {pid > 0 && <button onClick={() => connection.close()}>Disconnect</button>}
        </div>
      </header>
      <div ref={holder} />
      <div className="toolbar">
        <button className="primary" aria-disabled={isBusy} onClick={run} title="Ctrl+Enter">
          Run
        </button>
        <button aria-disabled={isBusy} onClick={runAll} title="Ctrl+Shift+Enter">
          Run all
        </button>
        <button aria-disabled={isBusy} onClick={() => explain('FORMAT JSON')}>
          Explain
        </button>
        <button aria-disabled={isBusy} onClick={() => explain('ANALYZE, FORMAT JSON')} title="Runs the statement too">
          Explain analyze
        </button>
      </div>
      <ol className="exchanges" aria-label={`Results for ${name}`}>
        {exchanges.map(({ id, sql, outcome }) => (
          <li key={id}>
            <span className="elapsed">{outcome && `${outcome.elapsedMs.toFixed(1)} ms`}</span>
            <pre>{sql}</pre>
            <Results outcome={outcome} />
          </li>
        ))}
      </ol>
    </section>
  );
}
