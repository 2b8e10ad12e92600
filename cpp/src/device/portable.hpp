// Lets one header serve the CPU code, nvcc and NVRTC. NVRTC has no standard headers, so shared
// arithmetic includes only this file and calls exp, cos, sqrt and the like unqualified.
#pragma once

#ifndef __CUDACC_RTC__
#include <math.h>  // NOLINT(modernize-deprecated-headers): declares the unqualified overloads
#endif

#ifdef __CUDACC__
#define INFIMUM_SHARED __host__ __device__ inline
#else
#define INFIMUM_SHARED inline
#endif
