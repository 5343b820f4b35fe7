import type { ReactNode } from 'react';
import { link, type LinkState } from './link.ts';
import { Panel, Prose } from './parts.tsx';

/** What stands in for the views while the page is not admitted. */
export function Entrance({ state }: { state: LinkState }): ReactNode {
  const logIn = (form: FormData): void =>
    link.open({ user: String(form.get('user')), password: String(form.get('password')) });
  return (
    <main className="entrance">
      {state.verdict === 'bad token' && (
        <Panel title="This page needs its token">
          <Prose text="Open the whole address that `quintet start` printed. The token in it changes at each start." />
        </Panel>
      )}
      {state.verdict === 'lost' && (
        <Panel title="The server has gone">
          <Prose text="If it is still running, reload this page. If it has started again, open the new address that it printed." />
        </Panel>
      )}
      {state.verdict === 'needs login' && (
        <Panel title="Log in as a superuser">
          <form onSubmit={(event) => (event.preventDefault(), logIn(new FormData(event.currentTarget)))}>
            <label>
              Role <input name="user" defaultValue="postgres" autoComplete="username" />
            </label>
            <label>
              Password <input name="password" type="password" autoComplete="current-password" autoFocus />
            </label>
            <p className="quiet" role="alert">
              {state.reason}
            </p>
            <button className="primary">Log in</button>
          </form>
        </Panel>
      )}
    </main>
  );
}
