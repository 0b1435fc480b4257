// Builds the demo app ahead of time, into build/demo.
import linker from '@angular/compiler-cli/linker/babel';
import { AngularWebpackPlugin } from '@ngtools/webpack';
import { fileURLToPath } from 'node:url';
import webpack from 'webpack';

const path = relative => fileURLToPath(new URL(relative, import.meta.url));

export default {
  mode: 'production',
  entry: path('projects/demo/app/main.ts'),
  output: { path: path('build/demo'), filename: 'main.js', clean: true },
  resolve: { extensionAlias: { '.js': ['.ts', '.js'] } },
  module: {
    rules: [
      // Each view shows its own source.
      { resourceQuery: '?raw', type: 'asset/source' },
      { test: /\.ts$/, resourceQuery: { not: ['?raw'] }, loader: '@ngtools/webpack' },
      {
        // Angular ships its own components half compiled.
        test: /@angular[\\/].*\.mjs$/,
        loader: 'babel-loader',
        options: { plugins: [linker], compact: false, babelrc: false, configFile: false },
      },
    ],
  },
  plugins: [
    new AngularWebpackPlugin({ tsconfig: path('projects/demo/tsconfig.app.json'), directTemplateLoading: true }),
    new webpack.DefinePlugin({ ngDevMode: false, ngJitMode: false, ngServerMode: false }),
  ],
  performance: false,
  stats: 'errors-warnings',
};
