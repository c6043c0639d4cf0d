import { defineConfig } from 'vitest/config';

const project = (name, test) => ({ test: { name, testTimeout: 30_000, hookTimeout: 30_000, ...test } });
const SEPARATE = ['interop', 'browser', 'cross-browser', 'firefox', 'deploy', 'sandbox'];

export default defineConfig({
  test: {
    // Tests mostly wait for child processes, so two run at once even on two cores.
    maxWorkers: 2,
    projects: [
      project('main', { include: ['test/**/*.test.ts'], exclude: SEPARATE.map((name) => `test/${name}/**`) }),
      ...SEPARATE.map((name) =>
        project(name, { include: [`test/${name}/**/*.test.ts`], testTimeout: 180_000, hookTimeout: 180_000 }),
      ),
    ],
  },
});
