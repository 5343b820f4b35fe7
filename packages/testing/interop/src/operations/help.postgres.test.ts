import { expect, test } from 'vitest';
import { quintet } from '../server-process.ts';

/** Gives the commands that it has visited. */
async function walk(words: string[]): Promise<string[]> {
  const help = await quintet([...words, '--help']).output();
  const command = ['quintet', ...words].join(' ');
  const [, example = ''] = /\nExample:\n {2}(.*)\n$/.exec(help) ?? [];
  expect(`${example} `.slice(0, command.length + 1), help).toBe(`${command} `);

  const listed = help.split('\nCommands:\n')[1]?.split('\n\n')[0] ?? '';
  const subcommands = [...listed.matchAll(/^ {2}(?!help )([a-z-]+)/gm)].map(([, name]) => name!);
  if (subcommands.length === 0)
    for (const flag of example.match(/(?<= )--?[a-z-]+/g) ?? [])
      expect(help).toMatch(new RegExp(`^  (-., )?${flag}[ ,]`, 'm'));
  return [command, ...(await Promise.all(subcommands.map((name) => walk([...words, name])))).flat()];
}

test('the help of every command ends with an example of it, which uses flags that it has', async () => {
  expect(await walk([])).toEqual(expect.arrayContaining(['quintet check', 'quintet fault heal', 'quintet health']));
});
