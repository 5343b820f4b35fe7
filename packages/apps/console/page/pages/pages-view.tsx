import type { ReactNode } from 'react';
import type { Relation } from '../../src/protocol.ts';
import { DatabasePicker } from '../shell/database-picker.tsx';
import { link } from '../shell/link.ts';
import { Panel } from '../shell/parts.tsx';
import { amendRoute, hrefOf, route } from '../shell/route.ts';
import { useStore } from '../shell/store.ts';
import { useLive } from '../shell/use-live.ts';
import { clamp } from '../shell/words.ts';
import { ConnectionPane } from '../sql/connection-pane.tsx';
import { CONNECTIONS } from '../sql/connection.ts';
import { BTree } from './btree.tsx';
import { HeapPage } from './heap-page.tsx';
import { MapStrips } from './map-strips.tsx';

const LAST_BLOCK = 2 ** 32 - 2;

function goToBlock(block: number): void {
  amendRoute({ block, line: undefined });
}

export function PagesView(): ReactNode {
  const { query } = useStore(route);
  const database = query.get('database') ?? CONNECTIONS[0]!.value.database;
  return <DatabasePages key={database} database={database} query={query} />;
}

function DatabasePages({ database, query }: { database: string; query: URLSearchParams }): ReactNode {
  const { value: relations, trouble } = useLive(() => link.call('relations', { database }), [database], 3000);
  const numberAt = (name: string): number => clamp(Math.floor(Number(query.get(name))) || 0, 0, LAST_BLOCK);
  const [oid, block, line] = [numberAt('oid'), numberAt('block'), numberAt('line')];
  const found = relations?.find((it) => it.oid === oid) ?? relations?.find(({ method }) => method === 'heap');
  const relation = found && { ...found, database };
  const viewer = CONNECTIONS.find(({ name }) => name === (query.get('viewer') ?? 'A'));
  const start = { block: undefined, line: undefined };
  return (
    <>
      <div className="toolbar">
        <DatabasePicker chosen={database} choose={(name) => amendRoute({ database: name, oid: undefined, ...start })} />
        <label>
          Relation
          <select value={relation?.oid ?? ''} onChange={({ target }) => amendRoute({ oid: target.value, ...start })}>
            <Choices label="Tables" relations={relations?.filter(({ table }) => table === null)} />
            <Choices label="Indexes" relations={relations?.filter(({ table }) => table !== null)} />
          </select>
        </label>
        <label>
          Block
          <input type="number" min={0} value={block} onChange={({ target }) => goToBlock(Number(target.value))} />
        </label>
        <label>
          As seen by
          <select value={viewer?.name ?? 'new'} onChange={({ target }) => amendRoute({ viewer: target.value })}>
            {CONNECTIONS.map(({ name }) => (
              <option key={name} value={name}>
                connection {name}
              </option>
            ))}
            <option value="new">a new session</option>
          </select>
        </label>
        {viewer && (
          <label>
            <input
              type="checkbox"
              checked={query.has('editor')}
              onChange={({ target }) => amendRoute({ editor: target.checked ? 1 : undefined })}
            />
            Show its editor
          </label>
        )}
      </div>
      <div className={viewer && query.has('editor') ? 'with-sidebar wide' : undefined}>
        <div className="stack" key={relation?.oid}>
          {!relation && (
            <Panel title="No pages yet" trouble={trouble}>
              {relations && (
                <p>
                  This database has no tables. Create one in <a href={hrefOf('sql')}>SQL</a>, or take a{' '}
                  <a href={hrefOf('tours')}>tour</a>.
                </p>
              )}
            </Panel>
          )}
          {relation?.method === 'btree' && <BTree index={relation} block={block} />}
          {relation && <MapStrips relation={relation} block={block} choose={goToBlock} />}
          {relation?.method === 'heap' && (
            <HeapPage key={line} table={relation} block={block} line={line} viewers={viewer ? [viewer] : []} />
          )}
          {relation && !['heap', 'btree'].includes(relation.method) && (
            <p className="quiet">
              The pages of a {relation.method} index are not drawn. Those of tables and B-trees are.
            </p>
          )}
        </div>
        {viewer && query.has('editor') && <ConnectionPane key={viewer.name} connection={viewer} />}
      </div>
    </>
  );
}

function Choices({ label, relations = [] }: { label: string; relations: readonly Relation[] | undefined }): ReactNode {
  return (
    <optgroup label={label}>
      {relations.map(({ oid, name }) => (
        <option key={oid} value={oid}>
          {name}
        </option>
      ))}
    </optgroup>
  );
}
