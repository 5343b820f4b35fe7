import type { ReactNode } from 'react';
import { DatabasePicker } from '../shell/database-picker.tsx';
import { Store, useStore } from '../shell/store.ts';
import { ConnectionPane } from './connection-pane.tsx';
import { CONNECTIONS } from './connection.ts';
import { Waits } from './waits.tsx';

const hasThird = new Store(false);

function moveTo(database: string): void {
  for (const connection of CONNECTIONS) {
    connection.close();
    connection.update({ database });
  }
}

export function SqlView(): ReactNode {
  const { database } = useStore(CONNECTIONS[0]!);
  const shown = CONNECTIONS.slice(0, useStore(hasThird) ? 3 : 2);
  const toggleThird = (): void => {
    CONNECTIONS[2]!.close();
    hasThird.set(!hasThird.value);
  };
  return (
    <>
      <div className="toolbar">
        <DatabasePicker chosen={database} choose={moveTo} />
        <label>
          <input type="checkbox" checked={hasThird.value} onChange={toggleThird} /> A third connection
        </label>
        <span className="aside">
          <kbd>Ctrl</kbd>+<kbd>Enter</kbd> runs the selection, or the statement at the cursor
        </span>
      </div>
      <div className="panes">
        {shown.map((connection) => (
          <ConnectionPane key={connection.name} connection={connection} />
        ))}
      </div>
      <Waits connections={shown} />
    </>
  );
}
