const { projects } = require('../../jest.config');

module.exports = {
  ...projects[0],
  displayName: 'browser',
  rootDir: '../..',
  testMatch: ['<rootDir>/spec/browser/*.spec.ts'],
  testTimeout: 120_000,
};
