const { projects, maxWorkers } = require('../../jest.config');

module.exports = {
  ...projects.at(-1),
  rootDir: '../..',
  displayName: 'servers',
  testMatch: ['<rootDir>/spec/servers/**/*.spec.ts'],
  maxWorkers,
  testTimeout: 60_000,
};
