import type { ReactNode } from 'react';
import { link } from './link.ts';
import { useLive } from './use-live.ts';

export function DatabasePicker({ chosen, choose }: { chosen: string; choose(database: string): void }): ReactNode {
  const { value: databases = [] } = useLive(() => link.call('databases', {}), [], 3000);
  return (
    <label>
      Database
      <select value={chosen} onChange={({ target }) => choose(target.value)}>
        {[...new Set([...databases, chosen])].map((name) => (
          <option key={name} value={name}>
            {name}
          </option>
        ))}
      </select>
    </label>
  );
}
