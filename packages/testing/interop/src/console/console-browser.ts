/** Chromium, with the console of a real server open in it. */
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';
import { type Browser, chromium, type Locator, type Page } from 'playwright-core';
import type { ServerProcess } from '../server-process.ts';
import { consoleUrlOf } from './console-socket.ts';

const PATIENCE_MS = 30_000;

export function launchChromium(): Promise<Browser> {
  const onPath = (process.env['PATH'] ?? '').split(delimiter).map((folder) => join(folder, 'chromium'));
  const executablePath = process.env['CHROMIUM'] ?? onPath.find((path) => existsSync(path));
  if (!executablePath) throw new Error('there is no "chromium" on PATH: install it, or name a browser in CHROMIUM');
  const args = ['--disable-gpu', '--disable-quic', '--disable-background-networking', '--disable-component-update'];
  return chromium.launch({ executablePath, args });
}

export class ConsolePage {
  /** Errors of the page's code, breaches of its policy, and requests to anywhere else. */
  readonly complaints: string[] = [];

  static async open(browser: Browser, server: ServerProcess): Promise<ConsolePage> {
    const url = await consoleUrlOf(server);
    const page = await browser.newPage({ viewport: { width: 1440, height: 900 }, reducedMotion: 'reduce' });
    page.setDefaultTimeout(PATIENCE_MS);
    const opened = new ConsolePage(page);
    page.on('pageerror', (error) => opened.complaints.push(String(error.stack)));
    page.on('console', (message) => message.type() === 'error' && opened.complaints.push(message.text()));
    page.on('request', (request) => request.url().startsWith(url.origin) || opened.complaints.push(request.url()));
    await page.goto(url.href);
    return opened;
  }

  private constructor(readonly page: Page) {}

  show(view: string): Promise<void> {
    return this.page.getByRole('navigation').getByRole('link', { name: view }).press('Enter');
  }

  panel(name: string | RegExp): Locator {
    return this.page.getByRole('region', { name, exact: true });
  }

  /** The text of each row of a table, with its cells joined by ` | `. */
  async rows(label: string): Promise<string[]> {
    const rows = await this.page.getByRole('group', { name: label, exact: true }).locator('tbody tr').allInnerTexts();
    return rows.map((row) =>
      row
        .trim()
        .replace(/\s*\t\s*/g, ' | ')
        .replace(/\s+/g, ' '),
    );
  }

  /** Types into a connection's editor, and runs it all by the keyboard, or else presses a button. */
  async send(connection: string, sql: string, button?: string): Promise<Locator> {
    const pane = this.panel(`Connection ${connection}`);
    await pane.getByRole('textbox').press('ControlOrMeta+a');
    await this.page.keyboard.insertText(sql);
    if (button) await pane.getByRole('button', { name: button, exact: true }).press('Enter');
    else await this.page.keyboard.press('ControlOrMeta+Shift+Enter');
    return pane.locator('.exchanges > li').first();
  }

  /** The same, and waits for the answer. */
  async run(connection: string, sql: string, button?: string): Promise<Locator> {
    const exchange = await this.send(connection, sql, button);
    await exchange.locator('.elapsed:not(:empty)').waitFor();
    return exchange;
  }

  /** In light and in dark, if SCREENSHOTS names a folder. */
  async photograph(name: string): Promise<void> {
    const folder = process.env['SCREENSHOTS'];
    if (!folder) return;
    for (const colorScheme of ['dark', 'light'] as const) {
      await this.page.emulateMedia({ colorScheme });
      await this.page.screenshot({ path: join(folder, `${name}-${colorScheme}.png`), caret: 'initial' });
    }
  }
}
