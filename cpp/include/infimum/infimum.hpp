// The whole library.
#pragma once

#include "infimum/certificate.hpp"
#include "infimum/density.hpp"
#include "infimum/formula.hpp"
#include "infimum/kernel.hpp"
#include "infimum/least_squares.hpp"
#include "infimum/minimize.hpp"
#include "infimum/problem.hpp"
#include "infimum/series.hpp"
